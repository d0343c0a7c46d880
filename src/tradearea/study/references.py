"""Whether the sections of a study file fit together."""

from collections.abc import Iterator

from tradearea.errors import InputError, suggestion
from tradearea.study.files import lender_folder
from tradearea.study.folder import STUDY_FILE
from tradearea.study.inputs import INPUTS, ONLY_FOR
from tradearea.study.merger import Merger
from tradearea.study.roads import ROAD_INPUT_KEYS, ROADS
from tradearea.study.schema import Study
from tradearea.study.sections import OnModel
from tradearea.study.sensitivity import settings_of


def check_references(study: Study) -> None:
    if not study.inputs:
        raise InputError(
            f"{STUDY_FILE} names no files. Add [inputs.stores] and [inputs.tracts], with a path."
        )
    for name in study.inputs:
        if name == ROADS:
            for key in study.inputs[name].model_fields_set - set(ROAD_INPUT_KEYS):
                raise InputError(
                    f"{STUDY_FILE}: [inputs.roads] does not take {key}. It takes: {', '.join(ROAD_INPUT_KEYS)}."
                )
            continue
        if name not in INPUTS:
            raise InputError(
                f"{STUDY_FILE}: [inputs.{name}] is not a known input. {suggestion(name, [*INPUTS, ROADS])}"
            )
        for key, takers in ONLY_FOR.items():
            if key in study.inputs[name].model_fields_set and name not in takers:
                raise InputError(
                    f"{STUDY_FILE}: [inputs.{name}] does not take {key}. It is for: {', '.join(takers)}."
                )
        if INPUTS[name].by_file:
            _require_inputs(study, f"[inputs.{name}]", "products")
    for name, model in study.models.items():
        for needer, inputs in model.required_inputs(name, study).items():
            _require_inputs(study, needer, *inputs)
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
    for heading, section in _sections_on_models(study):
        if isinstance(section, Merger) and section.areas and not study.models:
            _require_inputs(study, heading, "stores")
            if fault := section.modelless_fault():
                raise InputError(f"{STUDY_FILE}: {heading} {fault}")
            continue
        if section.model is None and len(study.models) != 1:
            choice = suggestion("", study.models) if study.models else "Add a [models.NAME] section first."
            if isinstance(section, Merger) and not study.models:
                choice += " For a screen with no model, add  areas = { radius = 5 }."
            raise InputError(f'{STUDY_FILE}: {heading} must name its model, as in  model = "...". {choice}')
        for key in ("model", "compare_with"):
            if (named := getattr(section, key, None)) is not None and named not in study.models:
                raise InputError(
                    f'{STUDY_FILE}: {key} = "{named}" under {heading} is not a model of this study. '
                    f"{suggestion(named, study.models)}"
                )
        if fault := _fault_of_kind(study, section):
            raise InputError(f"{STUDY_FILE}: {heading} {fault}")
    for name in study.mergers:
        if fault := _baseline_fault(study, name):
            raise InputError(f"{STUDY_FILE}: [mergers.{name}] {fault}")
    for name, model in study.models.items():
        if fault := model.fault(study):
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
    if any(map(study.in_minutes, study.models)) or (study.choice_sets and study.choice_sets.in_minutes):
        _require_inputs(study, 'distances = "drive_time"', ROADS)
    for name in study.isochrones:
        _require_inputs(study, f"[isochrones.{name}]", ROADS, "stores")
    if "distances" in study.inputs:
        _require_inputs(study, "[inputs.distances]", "stores", "tracts")
    # Areas in minutes need the section, and no tracts.
    if study.choice_sets and not study.models and not (study.choice_sets.in_minutes and study.mergers):
        _require_inputs(study, "[choice_sets]", "stores", "tracts")


def _sections_on_models(study: Study) -> Iterator[tuple[str, OnModel]]:
    """Each of a merger's other settings must be a sound merger too."""
    for heading, section in study.on_models.items():
        yield heading, section
        if isinstance(section, Merger) and section.sensitivity:
            try:
                settings = settings_of(section)
            except InputError as error:
                raise InputError(f"{STUDY_FILE}: {heading} {error}") from None
            for name, each in settings.items():
                if each.model in study.models and each.model not in study.revenue_models:
                    raise InputError(
                        f'{STUDY_FILE}: {heading} sensitivity "{name}" must name a revenue model.'
                    )
                inherits = (
                    each.areas and each.areas.radius and "areas" not in section.sensitivity.get(name, {})
                )
                if (
                    inherits
                    and each.model in study.models
                    and study.area_unit(each) != study.area_unit(section)
                ):
                    raise InputError(
                        f'{STUDY_FILE}: {heading} sensitivity "{name}" measures areas in {study.area_unit(each)}, '
                        f"and their radius is in {study.area_unit(section)}. Give the line its own areas."
                    )
                yield f'{heading} sensitivity "{name}"', each


def _fault_of_kind(study: Study, section: OnModel) -> str | None:
    name = study.model_of(section)
    if not isinstance(section, Merger):
        return study.models[name].planning_fault(name)
    if (other := section.compare_with) is not None and (fault := study.models[other].comparison_fault(other)):
        return fault
    return study.models[name].merger_fault(name, section, study)


def _baseline_fault(study: Study, name: str) -> str | None:
    def pricing(merger: Merger) -> str | None:
        return merger.pricing or getattr(study.models[study.model_of(merger)], "pricing", None)

    merger = study.mergers[name]
    for key in ("baseline", "instead_of"):
        if (other := getattr(merger, key)) is None:
            continue
        if other == name or other not in study.mergers:
            hint = suggestion(other, [each for each in study.mergers if each != name])
            return f'has {key} = "{other}", which is not another merger of this study. {hint}'
        if study.model_of(study.mergers[other]) != study.model_of(merger):
            return f'has {key} = "{other}", which is on another model. Give both the same model.'
        if pricing(study.mergers[other]) != pricing(merger):
            return f'has {key} = "{other}", which has another pricing. Give both the same pricing.'
    path = [name]
    while path[-1] in study.mergers and (earlier := study.mergers[path[-1]].baseline) is not None:
        if earlier in path:
            return f"has baselines that go round in a circle ({', '.join([*path, earlier])}). Remove one."
        path.append(earlier)
    return None


def _require_inputs(study: Study, section: str, *names: str) -> None:
    if fault := study.lacks(*names):
        raise InputError(f"{STUDY_FILE}: {section} {fault}")
