"""Reads and checks a study's inputs in a scratch warehouse. It fits nothing, and goes on after a fault."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from tradearea.assets.inputs.overview import overview
from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.plan import plan
from tradearea.assets.revenue.loans import borrowed_fit, lent_to
from tradearea.assets.revenue.markets import read_market
from tradearea.errors import InputError
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.identification import require_revenues
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.sample import pool_chains
from tradearea.ingest.columns import UnreadableColumn
from tradearea.report.source import Source
from tradearea.report.summary import Summary
from tradearea.study.folder import PRIVATE, WAREHOUSE_FILE
from tradearea.study.schema import Study
from tradearea.study.workers import Workers
from tradearea.warehouse.build import Build
from tradearea.warehouse.publishing import Draft
from tradearea.warehouse.steps import Check, Listener, Step
from tradearea.warehouse.tables import Tables

# Each reads the faulty input again, so a file of nothing but faults must not go on for ever.
_MOST_PASSES = 8
_SUITED = Check("suits_the_data", "The model can be applied to the data.")


@dataclass
class Findings:
    # Each stops a run.
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    summaries: list[Summary] = field(default_factory=list)
    # What could not be looked at until the faults are mended.
    waiting: list[str] = field(default_factory=list)


def dry_run(study: Study, listener: Listener) -> Findings:
    found = Findings()
    # Looking at a study sends its roads to no cluster.
    study = study.model_copy(update={"workers": Workers(cores=study.workers.cores)})
    with _scratch_draft(study) as draft:
        trial: Study | None = study
        for _ in range(_MOST_PASSES):
            if trial is None:
                break
            try:
                build = Build(trial, _steps(trial), draft, listener)
            except InputError as error:
                # In a later pass, the fault is that of the input which was taken out.
                found.faults += [str(error)] * (trial is study)
                break
            passed, errors = _run_all(build, found)
            if trial.models.keys() == study.models.keys():
                found.waiting = [
                    step.section
                    for name, step in build.steps.items()
                    if step.checks == (_SUITED,) and name not in {*passed, *errors}
                ]
            if trial.inputs == study.inputs or trial.inputs.keys() != study.inputs.keys():
                found.summaries = list(overview(Source.of(build.db, trial), passed)) or found.summaries
            trial = _past_faults(trial, passed, errors)
    found.faults, found.warnings = list(dict.fromkeys(found.faults)), list(dict.fromkeys(found.warnings))
    return found


@contextmanager
def _scratch_draft(study: Study) -> Iterator[Draft]:
    with tempfile.TemporaryDirectory(prefix="tradearea-check-") as scratch:
        (Path(scratch) / PRIVATE).mkdir()
        published = study.folder / WAREHOUSE_FILE
        if published.is_file() and any(each.expressions for each in study.inputs.values()):
            # An expression may call an analyst's macro. A draft copies the warehouse, and this one is never published.
            with suppress(OSError):
                (Path(scratch) / WAREHOUSE_FILE).symlink_to(published)
        draft = Draft(Path(scratch), Listener().notice)
        try:
            yield draft
        finally:
            draft.discard()


def _steps(study: Study) -> list[Step]:
    """The steps that come before any estimate, and a trial of each revenue model and screen."""
    every = {step.name: step for step in plan(study)}
    wanted = [name for name, step in every.items() if step.group in ("inputs", "choice_sets")]
    for name in wanted:
        wanted += [parent for parent in every[name].needs if parent not in wanted]
    trials = [(f"models.{name}", name, partial(_try_model, study, name)) for name in study.revenue_models]
    for name, merger in study.screens.items():
        trials.append((f"mergers.{name}", study.model_of(merger), partial(_try_merger, study, name)))
    return [every[name] for name in wanted] + [
        Step(
            section,
            "check",
            "",
            run,
            (),
            (f"models/{model}/choice_sets",),
            checks=(_SUITED,),
            section=f"[{section}]",
        )
        for section, model, run in trials
    ]


def _try_model(study: Study, name: str, tables: Tables) -> None:
    model, market = study.revenue_models[name], read_market(tables, name)
    if model.parameters:
        warnings = borrowed_fit(study, model, market, lent_to(study, model)).estimate.warnings
        tables.warn(_SUITED.name, *(text for check, text in warnings.items() if check != "estimated_here"))
    elif not model.periods:
        objective = Objective(Demand(market, model, pool_chains(market, model), learn=True))
        if objective.free.any():
            require_revenues(objective)
    else:
        # One period's stores may lack a level that `fixed` names, so only the formulas are tried.
        Demand(market, model.model_copy(update={"fixed": {}}), pool_chains(market, model), learn=True)


def _try_merger(study: Study, name: str, tables: Tables) -> None:
    market = read_market(tables, study.model_of(study.mergers[name]))
    read_deal(tables, study.mergers[name], market.stores, market.tracts)


def _run_all(build: Build, found: Findings) -> tuple[set[str], dict[str, InputError]]:
    """Runs each step whose parents have passed. Returns those that passed, and the errors of those that broke off."""
    passed: set[str] = set()
    errors: dict[str, InputError] = {}
    for name, step in build.steps.items():
        if not passed.issuperset(step.needs):
            continue
        try:
            outcome = build.ensure(name)
        except InputError as error:
            errors[name] = error
            found.faults.append(str(error))
            continue
        for check in step.checks:
            if message := outcome.findings[check.name]:
                (found.faults if check.blocking else found.warnings).append(message)
        if not outcome.blocked_by(step):
            passed.add(name)
    return passed, errors


def _past_faults(study: Study, passed: set[str], errors: dict[str, InputError]) -> Study | None:
    """The study changed so that another pass can see what these faults hide; None if nothing is hidden."""
    inputs = dict(study.inputs)
    for name, settings in study.inputs.items():
        error = errors.get(f"raw_{name}")
        if isinstance(error, UnreadableColumn) and error.section == name:
            inputs[name] = settings.model_copy(
                update={
                    "missing": settings.missing
                    | {error.column: [*settings.missing.get(error.column, []), *error.values]}
                }
            )
    if inputs != study.inputs:
        return study.model_copy(update={"inputs": inputs})
    for name, model in study.revenue_models.items():
        # The tracts are judged by every model's formulas, so a fault in one holds up all.
        if str(errors.get("tracts")).startswith(f"[models.{name}]"):
            plain = model.model_copy(
                update={"utility": "distance", "outside": "", "nests": None, "fixed": {}}
            )
            return study.model_copy(update={"models": study.models | {name: plain}})
    if "stores" in inputs and "stores" not in passed and "stg_tracts" in passed:
        bare: dict[str, object] = {
            key: {}
            for key in (
                "models",
                "mergers",
                "scenarios",
                "sites",
                "trade_areas",
                "price_indices",
                "price_regressions",
            )
        }
        return study.model_copy(
            update={**bare, "inputs": {"tracts": inputs["tracts"]}, "choice_sets": None, "shopping": None}
        )
    return None
