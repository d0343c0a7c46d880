"""Stores the reasons not to rely on a result, and passes a model's on to the steps that use it."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from tradearea.estimation.core.reliability import REASONS, check_of, do_not_rely
from tradearea.warehouse.reliability import TABLE, read_warnings
from tradearea.warehouse.steps import Check, Output
from tradearea.warehouse.tables import Tables

EXPECTED_SIGNS = Check("expected_signs", "Shoppers prefer nearer and cheaper stores.")
WITHIN_REACH = Check("stores_within_reach", "The tracts have a store within 30 miles.")
EXPECTED_UNITS = Check("expected_units", "The columns are in the units that the borrowed parameters expect.")
PRICES_OBSERVED = Check("prices_observed", "The prices were seen, and not imputed from other periods.")


def warnings_output(kind: str, name: str, step: str) -> Output:
    """A step that calls `record` lists this among its outputs."""
    return Output(TABLE, {"kind": kind, "name": name, "step": step})


def record(tables: Tables, warnings: Iterable[tuple[str, str]]) -> None:
    """Fails each warning's check, and stores those that are `REASONS`. Each is a name and a message."""
    rows = []
    for name, message in warnings:
        tables.warn(check_of(name), message)
        if name in REASONS:
            rows.append({"warning": name, "reason": REASONS[name].words, "message": message})
    if rows:
        tables.write(TABLE, pd.DataFrame(rows))


def rests_on(result: str, *models: str | None) -> tuple[Check, Check]:
    """The checks of a step whose `result` comes from these models."""

    def test(tables: Tables, of_convergence: bool) -> str | None:
        lines = []
        for model in dict.fromkeys(filter(None, models)):
            found = read_warnings(tables.db, "model", model)
            if reasons := [each.reason for each in found if (each.warning == "converged") == of_convergence]:
                lines.append(do_not_rely(f"The model {model}", reasons, result))
        return "\n".join(lines) or None

    return (
        Check(
            "model_converged",
            "The result stands on a fit that converged.",
            partial(test, of_convergence=True),
        ),
        Check(
            "model_plausible",
            "The result stands on a model that makes economic sense.",
            partial(test, of_convergence=False),
        ),
    )
