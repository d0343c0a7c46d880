"""Prices when categories are sold independently, or when owners merge. Costs are those of supermarket pricing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tradearea.estimation.core.bertrand import Equilibrium, equilibrium_prices, marginal_costs
from tradearea.estimation.core.labels import find_parties
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.pricing.conduct import costs, price_setters
from tradearea.estimation.multi_category.pricing.power import products

# Of a first-order condition, as a fraction of price. It is far below the error of the simulation.
_TOLERANCE = 1e-5
_ROUND, _PLAIN_STEPS = 20, 12


@dataclass(frozen=True)
class NewPrices:
    summary: dict[str, Any]
    prices: pd.DataFrame


def new_prices(
    demand: Demand,
    owners: Sequence[str],
    conduct: str = "supermarket",
    parties: Sequence[str] = (),
    savings: float = 0.0,
    max_evaluations: int = 200,
    progress: Callable[[str], None] = lambda message: None,
) -> NewPrices:
    """`owners` is by chain. `parties` become one owner, whose marginal costs fall by the fraction `savings`."""
    sample, n_categories = demand.sample, len(demand.sample.categories)
    merging = find_parties(pd.DataFrame({"chain": sample.chains, "owner": owners}), parties)
    before, owner = demand.respond(), np.repeat(owners, n_categories)
    sold, is_party, old_costs = before.sold, np.isin(owner, merging), costs(before, owners, "supermarket")
    # A saving must not raise a cost that is below zero.
    new_costs = old_costs - savings * is_party * np.abs(old_costs)
    heirs = [merging[0] if each in merging else each for each in owners]
    setters, tried = price_setters(heirs, n_categories, conduct), 0

    def shift(prices: np.ndarray) -> np.ndarray:
        moved = np.zeros(len(sold))
        moved[sold] = prices - before.prices[sold]
        return moved

    def sales(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal tried
        tried += 1
        progress(f"new prices, try {tried}")
        response = demand.respond(shift(prices))
        return response.quantity.sum(axis=0)[sold], response.slopes.sum(axis=0)[np.ix_(sold, sold)]

    found = _solve(sales, new_costs[sold], setters[sold], before.prices[sold], max_evaluations)
    moved = shift(found.prices)
    after = demand.respond(moved)
    old, new = before.quantity.sum(axis=0), after.quantity.sum(axis=0)
    table = products(sample).assign(
        owner=owner,
        is_party=is_party,
        price_before=before.prices,
        price_after=before.prices + moved,
        price_change=moved / before.prices,
        revenue_before=before.spend.sum(axis=0),
        revenue_after=after.spend.sum(axis=0),
        quantity_change=new / np.where(sold, old, np.nan) - 1,
        profit_before=sample.spend_unit * old * (before.prices - old_costs),
        profit_after=sample.spend_unit * new * (before.prices + moved - new_costs),
    )[sold]
    summary = {
        "conduct": conduct,
        "parties": merging,
        "savings": savings,
        "converged": found.converged,
        "residual": found.residual,
        "evaluations": tried,
        "n_negative_costs": int((old_costs < 0).sum()),
        "n_at_zero": int(found.at_floor.sum()),
        "price_change": _mean_change(table),
        "party_price_change": _mean_change(table[table["is_party"]]),
        "spend": table["revenue_before"].sum(),
        "profit_change": (table["profit_after"] - table["profit_before"]).sum(),
        "surplus_change": after.surplus - before.surplus,
    }
    return NewPrices(summary, table)


def _solve(
    sales: Callable, costs: np.ndarray, setters: np.ndarray, prices: np.ndarray, budget: int
) -> Equilibrium:
    """A product with few simulated buyers has a rough first-order condition, which can come near zero and turn back.

    Accelerated steps are drawn to such a place, so between rounds of them plain markup steps walk on past it.
    """
    rounds = []
    while True:
        found = equilibrium_prices(sales, costs, setters, prices, 0.0, _TOLERANCE, min(_ROUND, budget))
        rounds.append(found)
        budget -= found.evaluations + _PLAIN_STEPS
        if found.converged or budget < 1 or not np.isfinite(found.residual):
            return min(rounds, key=lambda each: each.residual)
        prices = found.prices
        for _ in range(_PLAIN_STEPS):
            quantities, slopes = sales(prices)
            step = np.nan_to_num(costs - marginal_costs(prices, quantities, slopes, setters))
            prices = prices + np.clip(0.7 * step, -0.1 * prices, 0.1 * prices)


def _mean_change(table: pd.DataFrame) -> float:
    return float(np.average(table["price_change"], weights=table["revenue_before"])) if len(table) else np.nan
