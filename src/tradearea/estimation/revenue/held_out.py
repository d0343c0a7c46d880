"""Fits a model to a market in which some revenues are hidden, and predicts every store's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core import inference
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.least_squares import minimise
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.identification import require_finite
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.restarts import improved
from tradearea.estimation.revenue.sample import exclusions, observed_revenue, pool_chains
from tradearea.estimation.revenue.starts import in_logs
from tradearea.estimation.revenue.tied import Tied
from tradearea.study.revenue import RevenueModel


@dataclass(frozen=True)
class Prediction:
    log_revenue: np.ndarray
    converged: bool = True
    # What a reader should know about how it was made.
    notes: tuple[str, ...] = ()


def hiding(market: Market, hidden: np.ndarray) -> Market:
    """Those stores still compete. Their revenues are gone, so nothing that is given the result can use them."""
    revenue = np.where(hidden, np.nan, observed_revenue(market))
    return replace(market, stores=market.stores.assign(revenue=revenue))


def predict(
    market: Market,
    model: RevenueModel,
    kin: np.ndarray,
    start: Mapping[str, float] | None = None,
) -> Prediction:
    """`kin` numbers the groups of stores within which an effect may be borrowed."""
    demand = Demand(market, model, _coding(market, model), learn=True)
    lenders = _lenders(demand, kin)
    # With nothing to average, a term is left out and a nest is a plain logit's.
    assumed = {demand.names[j]: float(j >= demand.n_terms) for j, w in lenders.items() if not w.any()}
    demand.model = model.model_copy(update={"fixed": model.fixed | assumed})
    objective = Objective(demand)
    means = {j: w for j, w in lenders.items() if w.any()}
    problem = Tied(objective, means)
    if len(objective.rows) <= problem.own.sum():
        raise InputError(
            f"A validation fold leaves {counted(len(objective.rows), 'store')} with revenue to fit "
            f"{counted(int(problem.own.sum()), 'parameter')}. Raise folds or resolution under validation, or "
            "raise min_chain_stores."
        )
    x = objective.start(start)
    require_finite(objective, x)
    x = x[problem.own]
    if not objective.in_logs:
        # As the fit itself begins: see `cold_start`.
        x = minimise(Tied(in_logs(objective), means), x, model.max_iterations).x
    solution = minimise(problem, x, model.max_iterations)
    # A caller with its own start has its own way with a fit that fails.
    solution = improved(problem, solution) if start is None else solution
    names, notes = np.array(demand.names), []
    if lenders:
        notes.append(
            f"No training store shows these, so their values are assumed: {listing(names[list(lenders)])}."
        )
    if lost := sorted({j for group in inference.confounded(solution.gram) for j in group}):
        notes.append(
            f"The training stores cannot tell these apart: {listing(names[objective.free][problem.own][lost])}."
        )
    if (erased := objective.vanished(problem.whole(solution.x))).any():
        notes.append(
            f"The additive fit leaves the stores of these next to no revenue: {listing(names[erased])}."
        )
    with np.errstate(divide="ignore"):
        log_revenue = np.log(demand.revenues(objective.unpack(problem.whole(solution.x))))
    return Prediction(log_revenue, solution.converged, tuple(notes))


def _coding(market: Market, model: RevenueModel) -> Coding:
    """Chains are pooled by their training stores. A pool with none would only tie unlike chains together."""
    coding = pool_chains(market, model)
    fitted = market.stores["chain"][pd.isna(exclusions(market))]
    if fitted.isin(coding.pooled).any() or any(f"[{coding.pool}]" in name for name in model.fixed):
        return coding
    return Coding()


def _lenders(demand: Demand, kin: np.ndarray) -> dict[int, np.ndarray]:
    """For each free parameter that no training store has, the weights of the parameters that it averages.

    Left free, it would be fitted to rivals' revenues alone, and could run off to any value. A level of a text
    factor takes the mean over the training stores of its kin, or over all if there are none. Others have no weights,
    and nor has the slope on a number that differs only at stores outside the training set.
    """
    training, design = pd.isna(exclusions(demand.market)), demand.design
    members: list[np.ndarray] = []
    terms: dict[tuple, list[int]] = {}
    lenders = {}
    for j, product in enumerate(design.products):
        has = demand.market.reached.copy()
        for factor, code in product:
            if factor.level == "store" and factor.kind != "number":
                has &= (factor.values == 1) & (True if code is None else factor.codes == code)
        members.append(np.flatnonzero(has))
        numbers = (f.values for f, _ in product if f.level == "store" and f.kind == "number")
        if any(_distinct(values[has & training]) == 1 < _distinct(values[has]) for values in numbers):
            lenders[j] = np.zeros(len(demand.names))
        term = tuple((f.expression.text, None if f.level == "store" else code) for f, code in product)
        terms.setdefault(term, []).append(j)
    for levels in terms.values():
        for j in (j for j in levels if not training[members[j]].any()):
            weights = np.zeros(len(demand.names))
            for among in (training & np.isin(kin, kin[members[j]]), training):
                if not weights.any():
                    weights[levels] = [among[members[level]].sum() for level in levels]
            lenders[j] = weights / max(weights.sum(), 1)
    for k in set(range(len(demand.nests))) - set(demand.store_nest[training].tolist()):
        lenders[demand.n_terms + k] = np.zeros(len(demand.names))
    return {j: lenders[j] for j in sorted(lenders) if demand.names[j] not in demand.model.fixed}


def _distinct(values: np.ndarray) -> int:
    return len(np.unique(values[np.isfinite(values)]))
