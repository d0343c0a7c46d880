"""Costs, margins and profits at observed prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import counted, listing
from tradearea.estimation.core.reliability import HasWarnings
from tradearea.estimation.store_choice.pricing.demand import TypeDemand, Visits
from tradearea.estimation.store_choice.pricing.supply import Supply
from tradearea.estimation.store_choice.pricing.territory import ALL, Territory

CELL = ["region", "household_type"]


@dataclass(frozen=True)
class Margins(HasWarnings):
    """Marginal costs, margins and profits at observed prices.

    Attributes
    ----------
    summary : DataFrame
        For each household type, and all: totals, and counts of what should not happen.
    chains : DataFrame
        For each region, type and chain: price, marginal cost, margin, revenue, profit and shares.
    stores : DataFrame
        For each store: trips, revenue and profit.
    warnings : dict
        The warnings, by the name of their check.
    """

    summary: pd.DataFrame
    chains: pd.DataFrame
    stores: pd.DataFrame
    warnings: dict[str, list[str]]


def margins(supply: Supply) -> Margins:
    land, parts, types = supply.land, [], []
    for kind, prices in land.prices.items():
        demand, ratios = TypeDemand.of(land, kind), supply.cost_ratio[kind]
        visits = demand.visits(prices)
        books = accounts(demand, visits, prices, prices * ratios[supply.line])
        parts.append(land.outlets.assign(household_type=kind, **books))
        totals = {key: books[key].sum() for key in ("revenue", "profit")}
        types.append({"household_type": kind} | totals | tally(demand, visits, ratios))
    rows = pd.concat(parts, ignore_index=True)
    summary = with_totals(pd.DataFrame(types), ["household_type"], [], list(types[0])[1:])
    summary = _with_margin(as_weights(summary)).assign(
        pricing=supply.pricing,
        period=land.period.date(),
        fit_converged=land.fit_converged,
        budgets_derived=land.budgets_derived,
    )
    chains = with_totals(rows, CELL, ["chain"], ["quantity", "revenue", "profit"]).query("quantity > 0")
    quantity = chains.pop("quantity")
    chains = _with_margin(chains).assign(
        price=chains["revenue"] / quantity,
        cost=(chains["revenue"] - chains["profit"]) / quantity,
        share=share_of(chains, "revenue"),
        profit_share=share_of(chains, "profit"),
    )
    stores = rows.groupby("store")[["trips", "revenue", "profit"]].sum()
    stores = land.market.stores[["store_id", "chain", "owner"]].join(_with_margin(stores), how="inner")
    found = pricing_warnings(land, summary.query("household_type == @ALL").iloc[0], rows)
    return Margins(
        summary,
        chains.reset_index(drop=True),
        stores.sort_values("store_id", ignore_index=True),
        land.warnings | found,
    )


def accounts(
    demand: TypeDemand, visits: Visits, prices: np.ndarray, costs: np.ndarray
) -> dict[str, np.ndarray]:
    """By outlet."""
    revenue = demand.by_outlet(visits.spend)
    return {
        "trips": demand.by_outlet(visits.trips),
        "price": prices,
        "cost": costs,
        "quantity": revenue / prices,
        "revenue": revenue,
        "profit": np.where(revenue > 0, revenue * (1 - costs / prices), 0.0),
    }


def tally(demand: TypeDemand, visits: Visits, costs: np.ndarray) -> dict[str, float]:
    return {
        "households": demand.households.sum(),
        "weight_no_spend": visits.no_spend,
        "weight_over_budget": visits.over_budget,
        "n_prices": int(np.isfinite(costs).sum()),
        "n_negative_costs": int((costs < 0).sum()),
    }


def as_weights(tallies: pd.DataFrame) -> pd.DataFrame:
    columns = ("weight_no_spend", "weight_over_budget")
    return tallies.assign(**{column: tallies[column] / tallies["households"] for column in columns})


def with_totals(rows: pd.DataFrame, over: list[str], by: list[str], columns: Sequence[str]) -> pd.DataFrame:
    """Sums for each value of `over` and `by`, and for (all) of each of `over`."""
    sums = rows.groupby([*over, *by], as_index=False)[list(columns)].sum()
    for key in over:
        # Tracts without regions have (all) as their only label.
        if (sums[key] != ALL).any():
            totals = sums.assign(**{key: ALL}).groupby([*over, *by], as_index=False).sum()
            sums = pd.concat([totals, sums[sums[key] != ALL]], ignore_index=True)
    return sums


def share_of(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows[column] / rows.groupby(CELL)[column].transform("sum")


def pricing_warnings(land: Territory, totals: pd.Series, rows: pd.DataFrame) -> dict[str, list[str]]:
    negative, absurd = rows[rows["cost"] < 0], rows[rows["cost"] > rows["price"]]
    found = {
        "costs_positive": len(negative)
        and f"Marginal cost is negative for {totals['n_negative_costs']:,.0f} of "
        f"{counted(int(totals['n_prices']), 'price')}, at {listing(sorted(set(negative['chain'])))}. The estimated "
        "demand is too inelastic to explain those prices, so do not rely on their margins or price changes.",
        "margins_positive": len(absurd)
        and f"Marginal cost is above the price at {listing(sorted(set(absurd['chain'])))}. Check that the "
        "estimated demand falls as price rises.",
        "quantities_positive": totals["weight_no_spend"] > 0
        and f"The model's quantity is zero or negative on {100 * totals['weight_no_spend']:.2g}% of trips, "
        "which are taken to buy nothing.",
        "spending_within_budget": totals["weight_over_budget"] > 0
        and f"The model spends more than the budget on {100 * totals['weight_over_budget']:.2g}% of trips.",
    }
    listed = {check: [message] if isinstance(message, str) else [] for check, message in found.items()}
    return fit_warnings(land) | listed


def fit_warnings(land: Territory) -> dict[str, list[str]]:
    stuck = [kind for kind, tastes in land.tastes.items() if not tastes.converged]
    perverse = [kind for kind, tastes in land.tastes.items() if tastes.mu <= 0]
    found = {
        "model_converged": stuck
        and f"The fit did not converge for {listing(stuck)}, so do not rely on these figures.",
        "cheaper_preferred": perverse
        and f"mu is not positive for {listing(perverse)}: they seem to prefer dearer stores, so do not rely on "
        "these figures.",
        "budgets_given": land.budgets_derived
        and "These figures stand on budgets derived from spend, which can bias gamma and the response to budgets. "
        "Give the households a budget column if you can.",
    }
    return {check: [message] if isinstance(message, str) else [] for check, message in found.items()}


def _with_margin(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(margin=rows["profit"] / rows["revenue"])
