"""The baseline multi-category model's expected moments at one draw, in NumPy alone. It shares no code with the kernel.

Arrays run over category, household, week, then choice or place. Every choice set is full.
"""

from itertools import product

import numpy as np
from scipy.sparse.csgraph import connected_components

from tradearea.estimation.multi_category.draws import Draws
from tradearea.estimation.multi_category.parameters import Parameters
from tradearea.estimation.multi_category.sample import Sample

# Households at a time: few enough for the arrays to stay in cache.
BATCH = 16


def plain_moments(sample: Sample, p: Parameters, draws: Draws, band: np.ndarray) -> dict[str, np.ndarray]:
    """Each household's moments, by name. `band` is the width of the smoothing, for purchase and for the store."""
    price = np.ascontiguousarray(np.moveaxis(sample.price, -1, 0))
    net, cost = _net_utility(sample, p, draws), p.gamma[[0, 2]] + p.gamma[[1, 3]] * draws.cost
    sets = _constraint_sets(p.curvature)
    batches = [
        _over_choices(
            net[:, rows], price[:, rows], sample.distance[rows], cost[rows], p.curvature, sets, band
        )
        for rows in (slice(start, start + BATCH) for start in range(0, len(cost), BATCH))
    ]
    by_place, shared, two_stop, week = (np.concatenate(parts, axis=2) for parts in zip(*batches, strict=True))
    return {
        **_by_category(sample, by_place, shared, two_stop),
        **_by_week(sample, price, by_place, week[0]),
    }


def _net_utility(sample: Sample, p: Parameters, draws: Draws) -> np.ndarray:
    household = p.beta_household * sample.household_size + p.sigma[0] * draws.household
    week = household[:, None] + sample.time @ p.beta_time + p.sigma[1] * draws.week
    store = week[..., None] + p.beta_area * sample.log_area[sample.store]
    taste = store[..., None] + p.sigma[2] * draws.category[:, None, None] + p.sigma[3] * draws.store_category
    alpha = (p.alpha[0] + p.alpha[1] / sample.income_per_head) * draws.rayleigh
    net = p.xi[sample.store_chain[sample.store]] + p.beta0 * taste - alpha[:, None, None, None] * sample.price
    return np.ascontiguousarray(np.moveaxis(net, -1, 0))


def _constraint_sets(curvature: np.ndarray) -> list[tuple[np.ndarray, list[np.ndarray]]]:
    """Each block's categories and, for each set of them that may be bought, the map from utility to quantity."""
    n_blocks, block = connected_components(curvature != 0)
    blocks = []
    for members in (np.flatnonzero(block == b) for b in range(n_blocks)):
        own, maps = curvature[np.ix_(members, members)], []
        for bought in list(product([False, True], repeat=len(members)))[1:]:
            maps.append(np.zeros(own.shape))
            maps[-1][np.ix_(bought, bought)] = np.linalg.inv(own[np.ix_(bought, bought)])
        blocks.append((members, maps))
    return blocks


def _demand(a: np.ndarray, sets: list) -> tuple[np.ndarray, np.ndarray]:
    value, quantity = np.zeros(a.shape[1]), np.empty(a.shape)
    for members, maps in sets:
        own = a[members]
        best, chosen = np.zeros(len(value)), np.zeros(own.shape)
        for inverse in maps:
            q = np.dot(inverse, own)
            w = np.einsum("kc,kc->c", q, own)
            better = (q.min(axis=0) >= 0) & (w > best)
            np.copyto(best, w, where=better)
            np.copyto(chosen, q, where=better)
        value += best / 2
        quantity[members] = chosen
    return value, quantity


def _step(x: np.ndarray) -> np.ndarray:
    x = np.clip(x, -1, 1)
    return 0.5 + x * (0.75 - 0.25 * x * x)


def _over_choices(
    net: np.ndarray,
    price: np.ndarray,
    distance: np.ndarray,
    cost: np.ndarray,
    curvature: np.ndarray,
    sets: list,
    band: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Sums over choices. The first three are for quantity and for purchase, and the last is by week."""
    k, places = len(net), np.eye(net.shape[-1])
    first, second = np.triu_indices(len(places))
    two, own = (first != second).astype(float), np.diag(curvature)
    one, other = net.take(first, -1), net.take(second, -1)
    a = np.maximum(one, other).reshape(k, -1)
    value, q = _demand(a, sets)
    route = 2 * (distance.take(first, -1) + two * distance.take(second, -1))
    value = value.reshape(route.shape) - cost[:, 0, None, None] * two - cost[:, 1, None, None] * route
    chance = np.exp(value - value.max(axis=-1, keepdims=True))
    chance /= chance.sum(axis=-1, keepdims=True)

    bought = _step((a - (curvature - np.diag(own)) @ q) / (own * band[0])[:, None])
    share = _step((one - other) / (own * band[1])[:, None, None, None])
    y = (np.stack([q, bought]).reshape(2, *one.shape) * chance).reshape(-1, len(first))
    at_first = (y.reshape(2, *one.shape) * share).reshape(y.shape)
    by_place = at_first @ places[first] + (y - at_first) @ places[second]
    shared = y @ ((places[first] + places[second]) / 2)

    at_other = price.take(second, -1)
    spend = q.reshape(one.shape) * (at_other + share * (price.take(first, -1) - at_other))
    pairs = (spend.sum(axis=0) ** 2 - np.einsum("k...,k...->...", spend, spend)) / 2
    level = price.mean(axis=0) @ ((places[first] + places[second]).T / 2)
    terms = route, two, route**2, route * two, level, pairs
    week = np.array([[(chance * term).sum(axis=-1) for term in terms]])
    shape = 2, *net.shape
    return by_place.reshape(shape), shared.reshape(shape), (y @ two).reshape(shape[:-1]), week


def _by_category(
    sample: Sample, by_place: np.ndarray, shared: np.ndarray, two_stop: np.ndarray
) -> dict[str, np.ndarray]:
    def times(outcome: np.ndarray, instruments: np.ndarray) -> np.ndarray:
        return np.einsum("ykntj,ntjz->ykzn", outcome, instruments, optimize=True)

    chain, total = sample.store_chain[sample.store][..., None], by_place.sum(axis=-1)
    instruments = [
        (sample.chains, times(by_place, (chain == np.arange(len(sample.chains))).astype(float))),
        (["log area"], times(by_place, sample.log_area[sample.store][..., None])),
        (["price"], np.einsum("ykntj,ntjk->ykn", by_place, sample.price)[:, :, None]),
        (["two stops"], two_stop.sum(axis=-1)[:, :, None]),
        (["household size"], total.sum(axis=-1)[:, :, None] * sample.household_size),
        ([f"price of {name}" for name in sample.categories], times(shared, sample.price)),
        (sample.time_terms, np.einsum("yknt,ntz->ykzn", total, sample.time)),
    ]
    return {
        f"{kind} of {category}: {name}": values[y, k, z]
        for names, values in instruments
        for y, kind in enumerate(["quantity", "purchase"])
        for k, category in enumerate(sample.categories)
        for z, name in enumerate(names)
    }


def _by_week(
    sample: Sample, price: np.ndarray, by_place: np.ndarray, week: np.ndarray
) -> dict[str, np.ndarray]:
    def lagged(x: np.ndarray) -> np.ndarray:
        return (x[..., 1:] * x[..., :-1]).sum(axis=-1)

    route, two, squared, route_two, level, pairs = week
    spend, bought = (by_place[0] * price).sum(axis=-1), by_place[1]
    same = (sample.store[:, 1:, :, None] == sample.store[:, :-1, None, :]).astype(float)
    earlier = same @ np.moveaxis(bought[:, :, :-1], 0, -1)
    return {
        "choice: distance": route.sum(axis=1),
        "choice: two stops": two.sum(axis=1),
        "choice: distance squared": squared.sum(axis=1),
        "choice: distance, two stops": route_two.sum(axis=1),
        "choice: price": level.sum(axis=1),
        "choice: price over income": level.sum(axis=1) / sample.income_per_head,
        "across weeks: spend": lagged(spend.sum(axis=0)),
        "across weeks: quantity": lagged(by_place[0].sum(axis=-1)).sum(axis=0),
        "across weeks: store": np.einsum("kntj,ntjk->n", bought[:, :, 1:], earlier),
        "across weeks: one stop": lagged(1 - two),
        "across weeks: distance": lagged(route),
        "across categories: same week": (pairs[:, 1:] + pairs[:, :-1]).sum(axis=1) / 2,
        "across categories: adjacent weeks": (lagged(spend.sum(axis=0)) - lagged(spend).sum(axis=0)) / 2,
    }
