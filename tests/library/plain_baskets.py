"""The basket model as it is defined: every basket enumerated, and the correction by counting."""

from itertools import product

import numpy as np
from scipy.special import logsumexp


def every_basket(sample, options):
    shape = sample.units.shape[1:]
    return np.array(list(product(range(options.max_units + 1), repeat=np.prod(shape)))).reshape(-1, *shape)


def utilities(sample, p, baskets, i, t, alpha, cost):
    """Of each basket, on the last axis. `alpha` and `cost` have any one shape."""
    distance = np.zeros(len(sample.chains)) if sample.distance is None else sample.distance[i]
    is_sold = np.isfinite(sample.price[t] + p.xi) & np.isfinite(distance)
    visited = baskets.any(axis=1)
    level = (baskets * np.where(is_sold, p.xi + p.phi[sample.period[t]], 0)).sum(axis=(1, 2))
    level -= p.tau * visited @ np.where(np.isfinite(distance), distance, 0)
    level[(baskets * ~is_sold).any(axis=(1, 2))] = -np.inf
    spend = (baskets * np.nan_to_num(sample.price[t])).sum(axis=(1, 2))
    return level - np.multiply.outer(alpha, spend) - np.multiply.outer(cost, visited.sum(axis=1))


def weights(sample, options, baskets, i):
    """G2 / G1 for each basket, and 1 for the empty one, which is first."""
    weeks = [(sample.units[w].tolist(), sample.unlisted[w]) for w in np.flatnonzero(sample.household == i)]
    empty = baskets[0].tolist()

    def count(matches):
        others = [other for units, other in weeks if matches(units)]
        return len(others), others.count(False)

    def ratio(above, below):
        return above / below if below else above + 1

    g1, pool = ratio(*count(lambda units: units == empty)), ratio(*count(lambda units: units != empty))
    found = [1.0]
    for basket in baskets[1:].tolist():
        above, below = count(lambda units, basket=basket: units == basket)
        weight = {"none": 1, "pooled": pool / g1, "by_basket": (above + pool) / (below + 1) / g1}
        found.append(0 if options.bought_only and not above else weight[options.correction])
    return np.array(found, float)


def log_likelihood(sample, options, p, i, alpha, cost):
    baskets, total = every_basket(sample, options), 0 * (alpha + cost)
    with np.errstate(divide="ignore"):
        log_weight = np.log(weights(sample, options, baskets, i))
    for w in np.flatnonzero(sample.household == i):
        u = utilities(sample, p, baskets, i, sample.week[w], alpha, cost) + log_weight
        total = total + u[..., (baskets == sample.units[w]).all(axis=(1, 2)).argmax()] - logsumexp(u, axis=-1)
    return total
