"""A model's bootstrap."""

import pandas as pd

from tradearea.assets.revenue.fit import read_fitted
from tradearea.estimation.revenue.bootstrap import bootstrap
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_CHECKS = (
    Check("draws_converged", "Every draw's refit reached an optimum."),
    Check("draws_keep_parameters", "Every draw has stores that determine every parameter."),
    Check("enough_draws", "There are enough draws to reach the ends of the intervals."),
    Check("enough_blocks", "The stores lie in enough blocks to draw from, and no chain in only one."),
)


def bootstrap_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    if (settings := model.bootstrap) is None:
        return []

    def draw(tables: Tables) -> dict[str, object]:
        result = bootstrap(read_fitted(tables, name), settings, study.workers, tables.progress)
        rows = result.estimates.reset_index()
        tables.write("bootstrap_estimates", rows.assign(position=rows.index + 1))
        tables.write("bootstrap_draws", result.draws)
        tables.write("bootstraps", pd.DataFrame([result.statistics]))
        for check, warning in result.warnings.items():
            tables.warn(check, warning)
        return {key: value for key, value in result.statistics.items() if value is not None}

    return [
        Step(
            f"models/{name}/bootstrap",
            "demand",
            "One row for each parameter with its bootstrap standard error and interval, from refits to resampled data.",
            draw,
            owned_by(name, "bootstrap_estimates", "bootstrap_draws", "bootstraps"),
            needs=(f"models/{name}/estimates",),
            settings=settings,
            checks=_CHECKS,
            section=f"[models.{name}]",
        )
    ]
