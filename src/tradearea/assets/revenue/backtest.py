"""A model's backtests."""

import pandas as pd

from tradearea.assets.reliability import record, warnings_output
from tradearea.assets.revenue.fit import STORES_LISTED, read_fitted
from tradearea.assets.revenue.markets import read_panel
from tradearea.competition.backtest import backtest
from tradearea.competition.backtest_verdicts import failures
from tradearea.cython_ext import kernel_threads
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables


def tested_model(study: Study, name: str) -> tuple[str, ...]:
    """What a step needs if its result is to carry every warning of this model."""
    return (
        f"models/{name}/estimates",
        *[f"models/{name}/backtest"] * bool(study.revenue_models[name].backtest),
    )


def backtest_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    def run(tables: Tables) -> dict[str, float]:
        fitted = read_fitted(tables, name)
        panel = read_panel(tables, study, name, fitted.estimate.model)
        with kernel_threads(study.workers.cores):
            found = [backtest(fitted, panel, each) for each in model.backtest or []]
        for each in found:
            tables.write("backtest_stores", each.stores)
            tables.write("backtest_events", each.events)
        scores = pd.concat(each.scores for each in found)
        tables.write("backtests", scores.assign(**fitted.estimate.basis()))
        record(tables, failures(scores.to_dict("records"), bool(model.periods)).items())
        unlisted = panel.unlisted([*scores["from_period"], *scores["to_period"]])
        record(tables, unlisted.items() - fitted.estimate.warnings.items())
        return {
            f"slope, {row.from_period} to {row.to_period}, entrants {row.entrants}": row.slope
            for row in scores.itertuples()
        }

    step = f"models/{name}/backtest"
    found = Step(
        step,
        "demand",
        "One row for each backtest and kind of entrant: how well the model predicts changes when stores open and close.",
        run,
        (
            *owned_by(name, "backtests", "backtest_stores", "backtest_events"),
            warnings_output("model", name, step),
        ),
        needs=(f"models/{name}/estimates",),
        settings=model.backtest,
        expressions=(model.where,),
        checks=(
            Check("backtest_slope", "Rivals' revenue moved by about as much as the model predicts."),
            STORES_LISTED,
        ),
        section=f"[models.{name}]",
    )
    return [found] if model.backtest else []
