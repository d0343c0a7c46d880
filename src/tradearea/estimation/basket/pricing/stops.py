"""How many chains households stop at in a week, and the shopping costs at which they add one."""

from itertools import combinations

import numpy as np
import pandas as pd

from tradearea.estimation.basket.pricing.demand import Demand

# The last class is this many stops or more.
MOST_STOPS = 3
_CLASSES = np.eye(MOST_STOPS + 1)


def stop_shares(demand: Demand) -> pd.DataFrame:
    """Shares of weeks and of shoppers by number of stops, observed and predicted at each week's own prices.

    A shopper's class is its commonest number of stops in weeks with a purchase, or 0 if it never buys.
    """
    sample, parameters, n = demand.sample, demand.parameters, len(demand.sample.households)
    seen = np.zeros((n, MOST_STOPS + 1))
    np.add.at(seen, (sample.household, _stops(sample.units)), 1)
    alpha, cost, weight = demand.tastes.grid()
    by_stops, phi = np.zeros((*cost.shape, len(sample.chains))), parameters.phi[sample.period]
    log_sum = demand.sums(demand.sums.observed(), phi, parameters, alpha, cost, None, by_stops=by_stops)
    each = (
        by_stops.reshape(weight.size, -1)
        @ _CLASSES[np.minimum(np.arange(len(sample.chains)) + 1, MOST_STOPS)]
    )
    each[:, 0] = np.repeat(seen.sum(axis=1), weight[0].size) - each.sum(axis=1)
    weeks, shoppers = weight.ravel() @ each, weight.ravel() @ _class_of(each, np.exp(-log_sum.ravel()))
    return pd.DataFrame(
        {
            "stops": np.arange(MOST_STOPS + 1),
            "observed_weeks": seen.sum(axis=0) / len(sample.week),
            "predicted_weeks": weeks / len(sample.week),
            "observed_shoppers": _class_of(seen, seen[:, 1:].sum(axis=1) == 0).mean(axis=0),
            "predicted_shoppers": shoppers / n,
        }
    )


def stop_thresholds(demand: Demand, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 3) each household's gain from its first, second and third stop, and (4,) the shares that those imply.

    With n stops it buys every product once, each at the best of the best n chains, and pays for travel to each.
    Only sets that sell as many of the products as any n chains do are compared. NaN: it cannot make that stop.
    """
    tastes, price = demand.tastes, demand.spread(prices)
    gains, shares = np.full((len(tastes.alpha), MOST_STOPS), np.nan), np.zeros(MOST_STOPS + 1)
    # A stop needs a purchase, so there are no more stops than products.
    sizes = range(1, min(MOST_STOPS, demand.sold.any(axis=1).sum()) + 1)
    open_chains = np.flatnonzero(demand.sold.any(axis=0))
    sets = [np.array(list(combinations(open_chains, n)), int).reshape(-1, n) for n in sizes]
    coverage = [demand.sold[:, each].any(axis=2).sum(axis=0) for each in sets]
    for i, (alpha, cost, weight) in enumerate(
        zip(tastes.alpha, tastes.shopping_cost, tastes.weight, strict=True)
    ):
        value = np.where(demand.sold, demand.appeal[i] - alpha[:, None, None] * price, -np.inf).T
        best = [np.zeros(len(alpha))]
        for each, covered in zip(sets, coverage, strict=True):
            travel = demand.travel[i, each].sum(axis=1)
            if not (near := np.isfinite(travel)).any():
                break
            near &= covered == covered[near].max()
            bought = value[each[near].T].max(axis=0)
            best.append((np.where(np.isinf(bought), 0, bought).sum(axis=1) - travel[near, None]).max(axis=0))
        gains[i, : len(best) - 1] = np.diff(best, axis=0) @ weight
        # The gains need not fall from one stop to the next, so the totals are compared.
        shares += weight @ _CLASSES[(best - np.arange(len(best))[:, None] * cost).argmax(axis=0)]
    return gains, shares / len(gains)


def _stops(units: np.ndarray) -> np.ndarray:
    return np.minimum(units.any(axis=-2).sum(axis=-1), MOST_STOPS)


def _class_of(weeks: np.ndarray, never: np.ndarray) -> np.ndarray:
    never = never[:, None].astype(float)
    return never * _CLASSES[0] + (1 - never) * _CLASSES[1 + weeks[:, 1:].argmax(axis=1)]


def stop_tables(demand: Demand) -> tuple[pd.DataFrame, pd.DataFrame]:
    """At mean prices: a row for each number of stops, and each household's thresholds."""
    gains, implied = stop_thresholds(demand, demand.mean_prices)
    each = pd.DataFrame(gains, columns=["first_stop", "second_stop", "third_stop"])
    low, median, high = np.insert(each.quantile([0.25, 0.5, 0.75]).to_numpy(), 0, np.nan, axis=1)
    stops = stop_shares(demand).assign(
        threshold=median, threshold_low=low, threshold_high=high, implied_shoppers=implied
    )
    cost = (demand.tastes.weight * demand.tastes.shopping_cost).sum(axis=1)
    return stops, each.assign(household_id=demand.sample.households, shopping_cost=cost)
