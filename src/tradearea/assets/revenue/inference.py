"""How each fit was made: its kind of error, its standard errors, and its starts."""

import pandas as pd

from tradearea.estimation.revenue import standard_errors, starts
from tradearea.estimation.revenue.results import Estimate
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_CHECKS = (
    Check(standard_errors.CHECK, "The data suit the kind of standard errors."),
    Check(starts.CHECK, "Every start that converged reached the same optimum."),
)


def inference_step(name: str) -> Step:
    def describe(tables: Tables) -> None:
        fit = Estimate.model_validate_json(
            tables.value("select state from fitted_models where model = ?", name)
        )
        method = {
            "error": fit.model.error,
            "n_parameters": 0 if fit.borrowed_from else sum(status != "fixed" for status in fit.status),
            "n_clusters": fit.n_clusters,
            "errors_in_words": fit.errors_in_words,
        }
        tables.write("fit_methods", pd.DataFrame([method]))
        if fit.starts:
            rows = [start.model_dump() | {"start": j} for j, start in enumerate(fit.starts, 1)]
            tables.write("fit_starts", pd.DataFrame(rows))
        for check in _CHECKS:
            if check.name in fit.warnings:
                tables.warn(check.name, fit.warnings[check.name])

    return Step(
        f"models/{name}/inference",
        "demand",
        "One row for how the model was fitted, and one for each start if it had several.",
        describe,
        owned_by(name, "fit_methods", "fit_starts"),
        needs=(f"models/{name}/estimates",),
        checks=_CHECKS,
        section=f"[models.{name}]",
    )
