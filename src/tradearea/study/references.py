"""Whether the sections of a study file fit together."""

from tradearea.errors import InputError, suggestion
from tradearea.study.basket import BasketModel
from tradearea.study.files import lender_folder
from tradearea.study.folder import STUDY_FILE
from tradearea.study.inputs import INPUTS, ONLY_FOR
from tradearea.study.price_effects import PriceEffects
from tradearea.study.schema import Merger, RevenueModel, Study
from tradearea.study.sections import OnModel
from tradearea.study.store_demand import StoreDemand


def check_references(study: Study) -> None:
    if not study.inputs:
        raise InputError(
            f"{STUDY_FILE} names no files. Add [inputs.stores] and [inputs.tracts], with a path."
        )
    for name in study.inputs:
        if name not in INPUTS:
            raise InputError(
                f"{STUDY_FILE}: [inputs.{name}] is not a known input. {suggestion(name, INPUTS)}"
            )
        for key, takers in ONLY_FOR.items():
            if key in study.inputs[name].model_fields_set and name not in takers:
                raise InputError(
                    f"{STUDY_FILE}: [inputs.{name}] does not take {key}. It is for: {', '.join(takers)}."
                )
        if INPUTS[name].by_file:
            _require_inputs(study, f"[inputs.{name}]", "products")
    for name, model in study.revenue_models.items():
        _require_inputs(study, f"[models.{name}]", "stores", "tracts")
        if study.rule_for(model).distances == "table":
            _require_inputs(study, 'distances = "table"', "distances")
    for name in study.models:
        if twins := [
            other for other in study.models if other != name and other.casefold() == name.casefold()
        ]:
            raise InputError(
                f'{STUDY_FILE}: SQL cannot tell the models "{name}" and "{twins[0]}" apart. Rename one.'
            )
    for name, lender in study.lenders.items():
        if lender_folder(lender, study.folder) == study.folder:
            raise InputError(
                f"{STUDY_FILE}: [models.{name}] borrows from this study itself. Name another one."
            )
    for heading, section in study.on_models.items():
        if section.model is None and len(study.models) != 1:
            choice = suggestion("", study.models) if study.models else "Add a [models.NAME] section first."
            raise InputError(f'{STUDY_FILE}: {heading} must name its model, as in  model = "...". {choice}')
        for key in ("model", "compare_with"):
            if (named := getattr(section, key, None)) is not None and named not in study.models:
                raise InputError(
                    f'{STUDY_FILE}: {key} = "{named}" under {heading} is not a model of this study. '
                    f"{suggestion(named, study.models)}"
                )
        if fault := _fault_of_kind(study, section):
            raise InputError(f"{STUDY_FILE}: {heading} {fault}")
    for name, household_model in study.household_models.items():
        if fault := household_model.fault(study):
            raise InputError(f"{STUDY_FILE}: [models.{name}] {fault}")
    for name, index in study.price_indices.items():
        _require_inputs(study, f"[price_indices.{name}]", *index.inputs)
    for name, regressions in study.price_regressions.items():
        if fault := regressions.fault(study):
            raise InputError(f"{STUDY_FILE}: [price_regressions.{name}] {fault}")
    if study.shopping:
        _require_inputs(study, "[shopping]", "households", "products", "purchases", "stores")
        if fault := study.shopping.fault(study.inputs, study.price_indices):
            raise InputError(f"{STUDY_FILE}: {fault}")
    if "distances" in study.inputs:
        _require_inputs(study, "[inputs.distances]", "stores", "tracts")
    if "tract_households" in study.inputs and study.models_of(StoreDemand):
        _require_inputs(study, "[inputs.tract_households]", "tracts")
    if study.choice_sets and not study.household_models:
        _require_inputs(study, "[choice_sets]", "stores", "tracts")


def _fault_of_kind(study: Study, section: OnModel) -> str | None:
    name = study.model_of(section)
    model, other = study.models[name], getattr(section, "compare_with", None)
    kind = f'the model {name} is of the kind "{model.kind}"'
    if other in study.household_models:
        return f"can be compared only with a revenue model, and {other} is not one."
    if not isinstance(section, Merger):
        return None if isinstance(model, RevenueModel) else f"needs a revenue model, and {kind}."
    if isinstance(model, BasketModel):
        return f"needs a model of all that stores sell, and {kind}, which covers a few products. Name another model."
    given = section.model_fields_set - {"model", "parties"}
    if isinstance(model, RevenueModel):
        stray = sorted(given & set(PriceEffects.model_fields))
        return f"has {stray[0]}, which is for simulating prices, and {kind}. Remove it." if stray else None
    stray = sorted(given - set(PriceEffects.model_fields))
    if stray:
        return f"has {stray[0]}, which is for a screen, and {kind}. Remove it."
    if isinstance(model, StoreDemand) and "tract_households" not in study.inputs:
        return (
            "needs to know where households live, to find marginal costs. Add [inputs.tracts] and "
            "[inputs.tract_households], with the columns tract_id, household_type and households."
        )
    if len(section.parties) < 2 and not isinstance(model, StoreDemand):
        return section.fault(model) or f"must name two or more owners in parties, since {kind}."
    return section.fault(model)


def _require_inputs(study: Study, section: str, *names: str) -> None:
    if fault := study.lacks(*names):
        raise InputError(f"{STUDY_FILE}: {section} {fault}")
