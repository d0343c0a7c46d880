"""Solves for prices after a merger, one household type at a time, and compares them with its baseline's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tradearea.estimation.core.bertrand import deviation_gain, equilibrium_prices
from tradearea.estimation.store_choice.pricing.deal import Deal, Proposal, Successors, deals, weighted_mean
from tradearea.estimation.store_choice.pricing.demand import TypeDemand, Visits
from tradearea.estimation.store_choice.pricing.effects import SimulatedMerger, TypeEffects, effects
from tradearea.estimation.store_choice.pricing.margins import accounts, tally
from tradearea.estimation.store_choice.pricing.supply import PriceLines, Supply, recover_costs
from tradearea.estimation.store_choice.pricing.territory import refilled
from tradearea.spatial.choice_sets import ChoiceSets
from tradearea.study.price_effects import PriceEffects

# Each price that is tested for a gain costs two passes over the pairs.
_PAIRS_FOR_TESTS, _FEWEST_TESTS, _MOST_TESTS = 1_000_000, 3, 40


@dataclass(frozen=True)
class _Trade:
    """One household type's shopping in an equilibrium."""

    demand: TypeDemand
    prices: np.ndarray
    visits: Visits
    books: dict[str, np.ndarray]
    # The solver's result for each deal that led here.
    solutions: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True)
class _Outcome:
    supply: Supply
    by_type: dict[str, _Trade]


def simulate_merger(
    supply: Supply,
    parties: Sequence[str],
    terms: PriceEffects,
    baseline: Sequence[Proposal] = (),
    instead_of: Sequence[Proposal] = (),
) -> SimulatedMerger:
    """The merger follows the deals of `baseline`, and is compared with their outcome or with that of `instead_of`."""
    own = deals(supply.land.market, [*baseline, Proposal(parties, terms)])
    other = deals(supply.land.market, instead_of)
    land, pairs = refilled(supply.land, [each.closed for each in own + other])
    is_wider = len(land.outlets) > len(supply.land.outlets)
    supply = recover_costs(land, supply.pricing) if is_wider else replace(supply, land=land)

    before = after = today = _Outcome(supply, {kind: _observed(supply, kind) for kind in land.tastes})
    for agreed, sets in zip(own, pairs, strict=False):
        before, after = after, _outcome(after, agreed, sets)
    before = today if other else before
    for agreed, sets in zip(other, pairs[len(own) :], strict=True):
        before = _outcome(before, agreed, sets)
    by_type = [_compare(before, after, kind) for kind in land.tastes]
    return effects(before.supply, own[-1], by_type, land.warnings)


def _observed(supply: Supply, kind: str) -> _Trade:
    demand, prices = TypeDemand.of(supply.land, kind), supply.land.prices[kind]
    visits = demand.visits(prices)
    return _Trade(
        demand,
        prices,
        visits,
        accounts(demand, visits, prices, prices * supply.cost_ratio[kind][supply.line]),
    )


def _outcome(before: _Outcome, agreed: Deal, pairs: ChoiceSets) -> _Outcome:
    after = Successors(before.supply, agreed)
    land = replace(before.supply.land, market=agreed.market, outlets=after.outlets, pairs=pairs)
    lines, by_type, ratios = PriceLines(pairs, after.outlets, after.keys), {}, {}
    for kind, old in before.by_type.items():
        by_type[kind], ratios[kind] = _solve(old, TypeDemand.of(land, kind), after, lines, kind, agreed.terms)
    land = replace(land, prices={kind: trade.prices for kind, trade in by_type.items()})
    return _Outcome(Supply(land, before.supply.pricing, lines.line, ratios), by_type)


def _solve(
    old: _Trade, new: TypeDemand, after: Successors, lines: PriceLines, kind: str, terms: PriceEffects
) -> tuple[_Trade, np.ndarray]:
    """Also each line's cost, as a fraction of its new price."""
    base, ratio = after.start(kind, old.books["revenue"], terms.savings)
    demand, start = lines.demand(new, base), np.ones(len(lines.owner))
    costs = weighted_mean(lines.line, ratio, old.books["revenue"] * after.open)
    # Lines that a closure brings within reach have sold nothing so far.
    reached = np.bincount(new.pairs.store, minlength=len(ratio)) > 0
    costs = np.where(np.isnan(costs), weighted_mean(lines.line, ratio, 1.0 * reached), costs)
    # As under a constant elasticity, which is nearly so in the local monopolies that are slowest to converge.
    guess = 1 / np.clip(costs, 0.05, 1.0)
    found = equilibrium_prices(
        demand, costs, lines.owner, start, max_evaluations=terms.max_evaluations, pass_through=guess
    )
    prices = np.where(after.open, base * found.prices[lines.line], old.prices)
    visits = new.visits(prices)
    books = accounts(new, visits, prices, base * costs[lines.line])

    at_stake = np.bincount(lines.line, books["revenue"]) * (np.abs(found.prices - 1) + 1e-9)
    n_tests = np.clip(_PAIRS_FOR_TESTS // max(len(new.pairs), 1), _FEWEST_TESTS, _MOST_TESTS)
    tested = np.argsort(-at_stake, kind="stable")[: min(n_tests, np.count_nonzero(at_stake))]
    solution = tally(new, visits, costs) | {
        "converged": found.converged,
        "evaluations": found.evaluations,
        "residual": found.residual,
        "largest_gain": deviation_gain(demand, found.prices, costs, lines.owner, among=tested),
        "n_prices_tested": len(tested),
    }
    return _Trade(new, prices, visits, books, (*old.solutions, solution)), costs / found.prices


def _compare(before: _Outcome, after: _Outcome, kind: str) -> TypeEffects:
    old, new = before.by_type[kind], after.by_type[kind]
    was_open, is_open = (each.supply.land.outlets["open"].to_numpy() for each in (before, after))
    pairs, households, solutions = old.demand.pairs, old.demand.households, old.solutions + new.solutions
    # A comparison is no better than the worst equilibrium on either side.
    solution = solutions[-1] | {
        "converged": all(each["converged"] for each in solutions),
        **{
            key: np.max([each[key] for each in solutions])
            for key in ("evaluations", "residual", "largest_gain")
        },
        "stranded": households[(new.demand.pairs.sizes == 0) & (pairs.sizes > 0)].sum(),
        "prices_only": (was_open == is_open).all() and (old.demand.appeal == new.demand.appeal).all(),
    }

    # Spending before at the outlets that stay open is the weight of every mean price change.
    rise = new.prices / old.prices - 1
    stays = old.visits.spend * is_open[pairs.store]
    tracts = {
        "households": households,
        "spend": np.bincount(pairs.tract, old.visits.spend, len(households)),
        "weight": np.bincount(pairs.tract, stays, len(households)),
        "rise": np.bincount(pairs.tract, stays * rise[pairs.store], len(households)),
        # Both among the stores as they are afterwards. Across two sets of stores, the bounds could cross.
        "welfare_low": new.demand.compensation(old.prices, new.prices, choosing_at=old.prices),
        "welfare_high": new.demand.compensation(old.prices, new.prices, choosing_at=new.prices),
    }
    weight = old.books["revenue"] * is_open
    outlets = after.supply.land.outlets[["store", "region"]].assign(
        household_type=kind,
        **{f"{key}_before": old.books[key] for key in ("quantity", "revenue", "profit")},
        **{f"{key}_after": new.books[key] for key in ("revenue", "profit")},
        price=new.prices,
        cost=new.books["cost"],
        weight=weight,
        rise=weight * rise,
        quantity_kept=old.books["quantity"] * is_open,
    )
    return TypeEffects(kind, solution, outlets[was_open | is_open], pd.DataFrame(tracts))
