"""A search for large profitable deviations, which first-order conditions cannot rule out.

Profit can peak twice: an owner may do best to serve only the households that hardly notice prices, or those next door.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.core.bertrand import deviation_gain

# A gain below this fraction of the owner's revenue is rounding.
NO_GAIN = 1e-6
_CLIMBS, _MOST_RUNGS = 3, 16


@dataclass(frozen=True)
class Deviation:
    # As a fraction of the owner's revenue.
    gain: float
    # None if no large move gains more than a small one.
    owner: str | None
    prices: np.ndarray


def best_deviation(
    demand: Demand,
    prices: np.ndarray,
    costs: np.ndarray,
    owner: np.ndarray,
    floors: np.ndarray,
    progress: Callable[[str], None],
) -> Deviation:
    """The most profitable move by one owner that is found, small or large. Finding none is no proof."""
    best = Deviation(max(deviation_gain(demand, prices, costs, owner, floors), 0.0), None, prices)
    quantities = demand(prices)[0]
    for each in np.unique(owner):
        progress(f"looking for better prices for {each}")
        own = owner == each
        if (revenue := prices[own] @ quantities[own]) > 0:
            profit, moved = _best_response(demand, prices, costs, own, floors, revenue)
            gain = profit - (prices - costs)[own] @ quantities[own] / revenue
            if gain > max(best.gain, NO_GAIN):
                best = Deviation(float(gain), str(each), moved)
    return best


def _best_response(
    demand: Demand, prices: np.ndarray, costs: np.ndarray, own: np.ndarray, floors: np.ndarray, revenue: float
) -> tuple[float, np.ndarray]:
    """Profit over `revenue`, and all prices, at the best point reached by climbing from several starts."""
    scale = np.maximum(prices, demand.mean_prices)[own]

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        trial = prices.copy()
        trial[own] = point * scale
        quantities, slopes = demand(trial)
        markups = (trial - costs)[own]
        gradient = quantities[own] + slopes[np.ix_(own, own)] @ markups
        return -markups @ quantities[own] / revenue, -gradient * scale / revenue

    # Up to where even the least sensitive point of taste has stopped buying.
    limit = (np.maximum(demand.appeal[demand.sold][own], 0) + 3) / demand.tastes.alpha.min()
    least, here = floors[own] / scale, prices[own] / scale
    top = max((limit / scale).max(), 2.0)
    rungs = np.geomspace(1.15, top, min(int(np.log(top) / np.log(1.25)) + 2, _MOST_RUNGS))
    ladder = [np.maximum(each, least) for each in (least, 0.6 * here, 0.85 * here, here)]
    ladder += [rung * np.maximum(here, 0.5) for rung in rungs]
    heights = np.array([np.inf, *(loss(each)[0] for each in ladder), np.inf])
    # The ladder's own peaks come first, then its best other rungs. The present prices need no climb.
    is_peak = (heights[1:-1] < heights[:-2]) & (heights[1:-1] < heights[2:])
    order = [i for i in np.lexsort((heights[1:-1], ~is_peak)) if i != 3]
    # Other mixes of prices: each product in turn is the bait, with the rest dearer.
    baits = [
        np.where(np.arange(len(here)) == j, least, np.maximum(1.3 * here, least)) for j in range(len(here))
    ]
    starts = [*(ladder[i] for i in order[:_CLIMBS]), min(baits, key=lambda each: loss(each)[0])]
    bounds, options = optimize.Bounds(least, np.inf), {"maxfun": 40, "ftol": 1e-8}
    climbs = (
        optimize.minimize(loss, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for x in starts
    )
    found = min(climbs, key=lambda each: each.fun)
    moved = prices.copy()
    moved[own] = np.maximum(found.x * scale, floors[own])
    return -found.fun, moved
