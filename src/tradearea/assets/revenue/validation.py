"""A model's validation."""

import math

from tradearea.assets.revenue.markets import read_market
from tradearea.estimation.revenue.validation import validate
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_CHECKS = (
    Check("folds_converged", "Every fold's fits reached an optimum."),
    Check("every_store_scored", "Every method predicts some revenue for every held-out store."),
)


def validation_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    if model.validation is None:
        return []

    def run(tables: Tables) -> dict[str, float]:
        result = validate(read_market(tables, name), model, workers=study.workers, progress=tables.progress)
        tables.write("validation_predictions", result.predictions)
        tables.write("validation_scores", result.scores)
        for check, warning in result.warnings.items():
            tables.warn(check, warning)
        overall = result.scores[result.scores["fold"].isna()].set_index("method")["r2"]
        return {f"r2 of {method}": r2 for method, r2 in overall.items() if math.isfinite(r2)}

    return [
        Step(
            f"models/{name}/validation",
            "demand",
            "One row for each method and store, predicted without its block's revenues, and the methods' scores.",
            run,
            owned_by(name, "validation_predictions", "validation_scores"),
            # It reads no estimate, but a model that cannot be fitted should be refused in the fit's words.
            needs=(f"models/{name}/choice_sets", f"models/{name}/estimates"),
            settings=[model.for_fit, model.validation, model.seed],
            checks=_CHECKS,
            section=f"[models.{name}]",
        )
    ]
