"""Fitting a revenue model, and what it predicts."""

import math

import pandas as pd

from tradearea.assets.history import STEADY, last_estimate, record_fit
from tradearea.assets.markets import owned_by, read_market
from tradearea.errors import counted
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.results import Estimate, Fitted
from tradearea.study.schema import RevenueModel, Study
from tradearea.warehouse import history
from tradearea.warehouse.steps import Check, Step
from tradearea.warehouse.tables import Tables

_FIT_CHECKS = (
    Check("converged", "The optimiser reached an optimum."),
    Check("inside_bounds", "No parameter is on a bound."),
    Check("chains_have_revenue", "No chain's effect is borrowed from another."),
    Check("identified", "The data determine every parameter at the optimum."),
)


def revenue_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    def fit(tables: Tables) -> dict[str, float]:
        fitted = estimate(
            read_market(tables, name), model, previous=last_estimate(tables, name), progress=tables.progress
        )
        result = fitted.estimate
        rows = result.table().assign(converged=result.converged, position=range(1, len(result.names) + 1))
        tables.write("estimates", rows)
        tables.write(
            "fits",
            pd.DataFrame([result.statistics()]).assign(
                std_errors=model.std_errors, warm_start=result.warm_start
            ),
        )
        tables.write("fitted_models", pd.DataFrame({"state": [result.model_dump_json()]}))
        record_fit(tables, study, name, model)
        for check, caution in result.cautions.items():
            tables.flag(check, caution)
        tables.remember("fitted", name, lambda: fitted)
        return {key: value for key, value in result.statistics().items() if math.isfinite(value)}

    def predict(tables: Tables) -> None:
        fitted = read_fitted(tables, name)
        tables.write("store_fit", fitted.store_fit())
        tables.write("flows", fitted.flows())
        if unreached := int((~fitted.market.reached).sum()):
            tables.flag(
                "every_store_reached",
                f"{counted(unreached, 'store')} in no tract's choice set: predicted to sell nothing, and not "
                "fitted. See left_out_because in the table store_fit.",
            )

    return [
        Step(
            f"models/{name}/estimates",
            "demand",
            "One row for each parameter of the nested logit, fitted to store revenues by least squares.",
            fit,
            owned_by(name, "estimates", "fits", "fitted_models"),
            needs=(f"models/{name}/choice_sets",),
            settings=model,
            checks=(*_FIT_CHECKS, STEADY),
            appends=history.TABLES,
            section=f"[models.{name}]",
        ),
        Step(
            f"models/{name}/predictions",
            "demand",
            "One row for each store with its predicted revenue, and one for each tract's spending at each store.",
            predict,
            owned_by(name, "store_fit", "flows"),
            needs=(f"models/{name}/estimates",),
            checks=(Check("every_store_reached", "Every store is in some tract's choice set."),),
            section=f"[models.{name}]",
        ),
    ]


def read_fitted(tables: Tables, model: str) -> Fitted:
    def load() -> Fitted:
        state = tables.value("select state from fitted_models where model = ?", model)
        return Estimate.model_validate_json(state).on(read_market(tables, model))

    return tables.remember("fitted", model, load)
