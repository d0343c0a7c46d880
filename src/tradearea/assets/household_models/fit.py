"""The step that fits a household model of any kind: its tables, its history and its checks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from tradearea.assets.history import STEADY, record_fit
from tradearea.assets.inputs.checked import set_aside_checks
from tradearea.assets.reliability import EXPECTED_SIGNS, PRICES_OBSERVED, record, warnings_output
from tradearea.cython_ext import kernel_threads
from tradearea.study.schema import Study
from tradearea.warehouse import history
from tradearea.warehouse.reliability import read_warnings
from tradearea.warehouse.steps import Check, Output, Step, owned_by
from tradearea.warehouse.tables import Tables


@dataclass(frozen=True)
class HouseholdFit:
    estimates: pd.DataFrame
    fits: pd.DataFrame
    household_fits: pd.DataFrame
    # JSON, from which later steps rebuild the model.
    state: str
    # Each with the name of its check, or of one of `REASONS`.
    warnings: Sequence[tuple[str, str]]
    # Added to the settings in the history.
    recorded: Mapping[str, object] = field(default_factory=dict)


def estimates_step(
    study: Study,
    name: str,
    about: str,
    fit: Callable[[Tables], HouseholdFit],
    *,
    needs: tuple[str, ...],
    inputs: Sequence[str],
    settings: Mapping[str, object],
    checks: Mapping[str, str],
    own_tables: Sequence[str] = (),
    sets_aside: tuple[str, float] | None = None,
    price_index: str | None = None,
) -> Step:
    """`fit` writes `own_tables` itself. `sets_aside` is an input whose rows it may leave out, and their largest share."""

    def run(tables: Tables) -> dict[str, int]:
        with kernel_threads(study.workers.cores):
            found = fit(tables)
        tables.write("estimates", found.estimates)
        tables.write("fits", found.fits)
        tables.write("household_fits", found.household_fits)
        tables.write("fitted_models", pd.DataFrame({"state": [found.state]}))
        record_fit(tables, study, name, inputs, {**settings, **found.recorded})
        record(tables, [*found.warnings, *_from_prices(tables, price_index)])
        return {"observations": int(found.fits["n_observations"].sum()), "parameters": len(found.estimates)}

    outputs = owned_by(name, "estimates", "fits", "fitted_models", "household_fits", *own_tables)
    outputs += (warnings_output("model", name, f"models/{name}/estimates"),)
    all_checks = [Check(check, meaning) for check, meaning in checks.items()]
    all_checks += [EXPECTED_SIGNS, PRICES_OBSERVED, STEADY]
    if sets_aside:
        outputs += (Output("set_aside", {"input": sets_aside[0], "model": name}),)
        all_checks.append(set_aside_checks(sets_aside[0], name, sets_aside[1])[1])
    return Step(
        f"models/{name}/estimates",
        "demand",
        about,
        run,
        outputs,
        needs=needs,
        settings=[settings, study.distance_unit, sets_aside],
        checks=tuple(all_checks),
        appends=history.TABLES,
        section=f"[models.{name}]",
    )


def _from_prices(tables: Tables, index: str | None) -> list[tuple[str, str]]:
    found = read_warnings(tables.db, "price index", index) if index else []
    return [(each.warning, f"Its prices come from the index {index}. {each.message}") for each in found]
