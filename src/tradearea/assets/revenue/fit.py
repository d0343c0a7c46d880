"""Fitting a revenue model, and what it predicts."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from tradearea.assets.history import STEADY, last_estimate, record_fit
from tradearea.assets.reliability import EXPECTED_SIGNS, EXPECTED_UNITS, WITHIN_REACH, record, warnings_output
from tradearea.assets.revenue.loans import borrowed_fit, lent_to
from tradearea.assets.revenue.markets import read_market, read_panel
from tradearea.cython_ext import kernel_threads
from tradearea.errors import InputError, counted
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue import borrowed
from tradearea.estimation.revenue.effects import matched, store_effects, with_effects
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.panel.estimate import estimate_panel
from tradearea.estimation.revenue.plausibility import examined
from tradearea.estimation.revenue.results import Estimate, Fitted
from tradearea.estimation.revenue.specifications import Specification, estimate_each
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study
from tradearea.warehouse import history
from tradearea.warehouse.lenders import Lent
from tradearea.warehouse.steps import Batch, Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_FIT_CHECKS = (
    Check("converged", "The optimiser reached an optimum."),
    Check("inside_bounds", "No parameter is on a bound."),
    Check("chains_have_revenue", "No chain's effect is borrowed from another."),
    Check("identified", "The data determine every parameter at the optimum."),
)
_MATCH_CHECKS = (
    Check("revenues_matched", "Every store that has a revenue is matched to it."),
    Check("whole_period_revenues", "No store is matched to the revenue of only part of a period."),
    Check(
        "effects_near_zero",
        "Borrowed parameters predict the matched stores' revenues well enough on average.",
    ),
)
STORES_LISTED = Check("every_store_has_distances", "A distance table has the stores of every period.")
_PANEL_CHECKS = (
    STORES_LISTED,
    Check("enough_events", "There are enough openings and closings to identify alpha and each mu."),
    Check("no_missing_rows", "No store lacks a row for a period in which it seems to have been open."),
)
_LOAN_CHECKS = (*(Check(name, about) for name, about in borrowed.CHECKS.items()), EXPECTED_UNITS)


def revenue_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    def fit(tables: Tables) -> dict[str, float]:
        lent = lent_to(study, model)
        fitted = matched(examined(_fitted(tables, study, name, model, lent)))
        result = fitted.estimate
        rows = result.table().assign(converged=result.converged, position=range(1, len(result.names) + 1))
        tables.write("estimates", rows.assign(borrowed_from=result.borrowed_from))
        method = result.model_dump(include={"warm_start", "borrowed_from", "n_compared"})
        method["std_errors"] = result.kind_of_errors
        tables.write("fits", pd.DataFrame([result.statistics() | method]))
        if model.matches:
            tables.write("store_effects", store_effects(fitted).drop(columns="chain"))
        if result.panel:
            tables.write(
                "panel_fits", pd.DataFrame([result.panel.model_dump(exclude={"unbounded_covariance"})])
            )
        state = {"state": result.model_dump_json(), "lender_fingerprint": lent and lent.fingerprint}
        tables.write("fitted_models", pd.DataFrame([state]))
        settings = {
            "choice_sets": study.rule_for(model),
            "model": model.model_copy(update={"choice_sets": None}),
            "borrowed_from": result.borrowed_from,
            "optimum_checked": None if model.parameters else True,
        }
        period = tables.value("select any_value(period) from model_stores where model = ?", name)
        lender = {lent.source: lent.fingerprint} if lent else {}
        inputs = ("stores", "tracts", "roads" if study.in_minutes(name) else "distances")
        record_fit(tables, study, name, inputs, settings, period, lender)
        record(tables, result.warnings.items())
        tables.remember("fitted", name, lambda: fitted)
        return {key: value for key, value in result.statistics().items() if math.isfinite(value)}

    def predict(tables: Tables) -> None:
        fitted = read_fitted(tables, name)
        tables.write("store_fit", fitted.store_fit())
        tables.write("flows", fitted.flows())
        if unreached := int((~fitted.market.reached).sum()):
            tables.warn(
                "every_store_reached",
                f"{counted(unreached, 'store')} in no tract's choice set: predicted to sell nothing, and not "
                "fitted. See left_out_because in the table store_fit.",
            )

    return [
        Step(
            f"models/{name}/estimates",
            "demand",
            "One row for each parameter of the nested logit, "
            + (
                "borrowed from elsewhere."
                if model.parameters
                else "fitted to store revenues by least squares."
            ),
            fit,
            (
                *owned_by(name, "estimates", "fits", "fitted_models"),
                *owned_by(name, *["store_effects"] * model.matches, *["panel_fits"] * bool(model.periods)),
                warnings_output("model", name, f"models/{name}/estimates"),
            ),
            needs=(f"models/{name}/choice_sets",),
            settings=lambda: [model, lent_to(study, model)],
            expressions=(model.where,) if model.periods else (),
            checks=(
                *(_LOAN_CHECKS if model.parameters else _FIT_CHECKS),
                *(_MATCH_CHECKS if model.matches else ()),
                *(_PANEL_CHECKS if model.periods else ()),
                EXPECTED_SIGNS,
                WITHIN_REACH,
                STEADY,
            ),
            appends=history.TABLES,
            batch=None if model.parameters or model.periods else _on_cluster(study),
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


def _fitted(tables: Tables, study: Study, name: str, model: RevenueModel, lent: Lent | None) -> Fitted:
    if model.parameters:
        return borrowed_fit(study, model, read_market(tables, name), lent)
    ready = Batch.result(tables)
    if isinstance(ready, InputError):
        raise ready
    market = read_market(tables, name)
    if ready:
        return ready.on(market)
    with kernel_threads(study.workers.cores):
        if model.periods:
            return estimate_panel(
                read_panel(tables, study, name, model), market, model, progress=tables.progress
            )
        return estimate(
            market,
            model,
            previous=last_estimate(tables, name),
            progress=tables.progress,
            unit=study.distance_unit,
            workers=study.workers,
        )


def _on_cluster(study: Study) -> Batch | None:
    """Without a cluster the models take turns: each uses every core, and only one is in memory."""
    models = {
        f"models/{name}/estimates": name
        for name, model in study.revenue_models.items()
        if not (model.parameters or model.periods)
    }

    def specifications(tables: Tables, steps: Sequence[str]) -> Iterator[tuple[Market, Specification]]:
        for name in (models[step] for step in steps):
            model, previous = study.revenue_models[name].for_fit, last_estimate(tables, name)
            yield read_market(tables, name), Specification(model, study.distance_unit, previous=previous)

    def fit(tables: Tables, steps: Sequence[str]) -> list[Estimate | InputError]:
        return estimate_each(specifications(tables, steps), study.workers, tables.progress)

    return Batch(tuple(models), fit) if study.workers.scheduler else None


def read_fitted(tables: Tables, model: str) -> Fitted:
    def load() -> Fitted:
        state = tables.value("select state from fitted_models where model = ?", model)
        estimate, market = Estimate.model_validate_json(state), read_market(tables, model)
        if estimate.model.matches:
            effects = tables.read(
                "select store_id, '' as chain, effect, matched from store_effects where model = ?", model
            )
            market = with_effects(market, effects)
        return estimate.on(market)

    return tables.remember("fitted", model, load)
