"""Solves for prices after a merger, one household type at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tradearea.estimation.core.bertrand import deviation_gain, equilibrium_prices
from tradearea.estimation.store_choice.pricing.deal import Successors, deal, weighted_mean
from tradearea.estimation.store_choice.pricing.demand import TypeDemand, chain_effects
from tradearea.estimation.store_choice.pricing.effects import SimulatedMerger, TypeEffects, effects
from tradearea.estimation.store_choice.pricing.margins import accounts, tally
from tradearea.estimation.store_choice.pricing.supply import PriceLines, Supply
from tradearea.spatial.choice_sets import ChoiceSets
from tradearea.study.price_effects import PriceEffects

# Each price that is tested for a gain costs two passes over the pairs.
_PAIRS_FOR_TESTS, _FEWEST_TESTS, _MOST_TESTS = 1_000_000, 3, 40


def simulate_merger(supply: Supply, parties: Sequence[str], terms: PriceEffects) -> SimulatedMerger:
    land, agreed = supply.land, deal(supply.land.market, parties, terms)
    after = Successors(supply, agreed)
    kept = after.open[land.pairs.store]
    sizes = np.bincount(land.pairs.tract[kept], minlength=len(land.pairs.sizes))
    pairs = ChoiceSets.from_sizes(sizes, land.pairs.store[kept], land.pairs.distance[kept])
    lines = PriceLines(pairs, after.outlets, after.keys)
    by_type = [_solve(supply, after, pairs, lines, kind, terms) for kind in land.tastes]
    return effects(supply, agreed, terms, by_type)


def _solve(
    supply: Supply, after: Successors, pairs: ChoiceSets, lines: PriceLines, kind: str, terms: PriceEffects
) -> TypeEffects:
    land = supply.land
    old, old_prices = TypeDemand.of(land, kind), land.prices[kind]
    rebranding = chain_effects(old.tastes, after.brand) - chain_effects(old.tastes, land.outlets["chain"])
    new = replace(old, pairs=pairs, appeal=old.appeal + rebranding)
    old_visits = old.visits(old_prices)
    before = accounts(old, old_visits, old_prices, old_prices * supply.cost_ratio[kind][supply.line])

    base, ratio = after.start(kind, before["revenue"], terms.savings)
    demand, start = lines.demand(new, base), np.ones(len(lines.owner))
    costs = weighted_mean(lines.line, ratio, before["revenue"] * after.open)
    # As under a constant elasticity, which is nearly so in the local monopolies that are slowest to converge.
    guess = 1 / np.clip(costs, 0.05, 1.0)
    found = equilibrium_prices(
        demand, costs, lines.owner, start, max_evaluations=terms.max_evaluations, pass_through=guess
    )
    prices = np.where(after.open, base * found.prices[lines.line], old_prices)
    visits = new.visits(prices)
    books = accounts(new, visits, prices, base * costs[lines.line])

    at_stake = np.bincount(lines.line, books["revenue"]) * (np.abs(found.prices - 1) + 1e-9)
    n_tests = np.clip(_PAIRS_FOR_TESTS // len(pairs), _FEWEST_TESTS, _MOST_TESTS)
    tested = np.argsort(-at_stake, kind="stable")[: min(n_tests, np.count_nonzero(at_stake))]
    solution = tally(new, visits, costs) | {
        "converged": found.converged,
        "evaluations": found.evaluations,
        "residual": found.residual,
        "largest_gain": deviation_gain(demand, found.prices, costs, lines.owner, among=tested),
        "n_prices_tested": len(tested),
        "stranded": old.households[pairs.sizes == 0].sum(),
        "prices_only": after.open.all() and not rebranding.any(),
    }

    # Spending today at the outlets that stay open is the weight of every mean price change.
    rise = prices / old_prices - 1
    stays = old_visits.spend * after.open[land.pairs.store]
    n_tracts = len(old.households)
    tracts = {
        "households": old.households,
        "spend": np.bincount(land.pairs.tract, old_visits.spend, n_tracts),
        "weight": np.bincount(land.pairs.tract, stays, n_tracts),
        "rise": np.bincount(land.pairs.tract, stays * rise[land.pairs.store], n_tracts),
        # Both among the stores as they are afterwards. Across two sets of stores, the bounds could cross.
        "welfare_low": new.compensation(old_prices, prices, choosing_at=old_prices),
        "welfare_high": new.compensation(old_prices, prices, choosing_at=prices),
    }
    weight = before["revenue"] * after.open
    outlets = land.outlets[["store", "region"]].assign(
        household_type=kind,
        **{f"{key}_before": before[key] for key in ("quantity", "revenue", "profit")},
        **{f"{key}_after": books[key] for key in ("revenue", "profit")},
        price=prices,
        cost=books["cost"],
        weight=weight,
        rise=weight * rise,
        quantity_kept=before["quantity"] * after.open,
    )
    return TypeEffects(kind, solution, outlets, pd.DataFrame(tracts))
