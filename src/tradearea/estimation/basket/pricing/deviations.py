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
    quick: bool = False,
) -> Deviation:
    """The most profitable move by one owner that is found, small or large. Finding none is no proof.

    A `quick` search tries no small moves, and climbs only from where profit shows another peak.
    """

    def sales(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return demand.quantities(prices[None])[0], np.empty(0)

    small = 0.0 if quick else max(deviation_gain(sales, prices, costs, owner, floors), 0.0)
    best, quantities = Deviation(small, None, prices), sales(prices)[0]
    for each in np.unique(owner):
        progress(f"looking for better prices for {each}")
        own = owner == each
        if (revenue := prices[own] @ quantities[own]) > 0:
            profit, moved = _best_response(demand, prices, costs, own, floors, revenue, quick)
            gain = profit - (prices - costs)[own] @ quantities[own] / revenue
            if gain > max(best.gain, NO_GAIN):
                best = Deviation(float(gain), str(each), moved)
    return best


def _best_response(
    demand: Demand,
    prices: np.ndarray,
    costs: np.ndarray,
    own: np.ndarray,
    floors: np.ndarray,
    revenue: float,
    quick: bool,
) -> tuple[float, np.ndarray]:
    """Profit over `revenue`, and all prices, at the best point reached by climbing from several starts."""
    scale = np.maximum(prices, demand.mean_prices)[own]

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        trial = prices.copy()
        trial[own] = point * scale
        markups = (trial - costs) * own
        # Slopes are symmetric, so one derivative along the markups gives the whole gradient.
        quantities, [slopes] = demand.along(trial, markups[None])
        return -markups @ quantities / revenue, -(quantities + slopes)[own] * scale / revenue

    def losses(points: list[np.ndarray]) -> np.ndarray:
        trials = np.tile(prices, (len(points), 1))
        trials[:, own] = points * scale
        return -((trials - costs) * demand.quantities(trials))[:, own].sum(axis=1) / revenue

    # Up to where even the least sensitive point of taste has stopped buying.
    limit = (np.maximum(demand.appeal.max(axis=0)[demand.sold][own], 0) + 3) / demand.tastes.alpha.min()
    least, here = floors[own] / scale, prices[own] / scale
    top = max((limit / scale).max(), 2.0)
    rungs = np.geomspace(1.15, top, min(int(np.log(top) / np.log(1.25)) + 2, _MOST_RUNGS))
    ladder = [np.maximum(each, least) for each in (least, 0.6 * here, 0.85 * here, here)]
    ladder += [rung * np.maximum(here, 0.5) for rung in rungs]
    heights = np.array([np.inf, *losses(ladder), np.inf])
    # The ladder's own peaks come first, then its best other rungs. The present prices need no climb.
    is_peak = (heights[1:-1] < heights[:-2]) & (heights[1:-1] < heights[2:])
    order = [i for i in np.lexsort((heights[1:-1], ~is_peak)) if i != 3]
    # Other mixes of prices: each product in turn is the bait, with the rest dearer.
    baits = [
        np.where(np.arange(len(here)) == j, least, np.maximum(1.3 * here, least)) for j in range(len(here))
    ]
    with_bait = losses(baits)
    starts = [*(ladder[i] for i in order[:_CLIMBS]), baits[with_bait.argmin()]]
    if quick:
        bait = starts[-1:] if with_bait.min() < heights[4] else []
        starts = [*(ladder[i] for i in order[:_CLIMBS] if is_peak[i]), *bait]
        if not starts:
            return -heights[4], prices
    bounds, options = optimize.Bounds(least, np.inf), {"maxfun": 40, "ftol": 1e-8}
    climbs = (
        optimize.minimize(loss, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for x in starts
    )
    found = min(climbs, key=lambda each: each.fun)
    moved = prices.copy()
    moved[own] = np.maximum(found.x * scale, floors[own])
    return -found.fun, moved
