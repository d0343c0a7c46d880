"""Simulated households that choose weekly baskets by the basket model, with no basket enumerated."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.sample import Sample


def choose_baskets(
    sample: Sample, truth: Parameters, options: Options, tastes: Tastes, rng: np.random.Generator
) -> Sample:
    """`sample` with new `units`, for households at the first point of `tastes`."""
    i, t = sample.household, sample.week
    is_listed = np.arange(len(sample.products))[:, None] < sample.n_listed
    v = (
        truth.xi
        + truth.phi[sample.period[t], None, None] * is_listed
        - tastes.alpha[i, :1, None] * sample.price[t]
    )
    v = np.where(np.isnan(v), -np.inf, v)
    if (shift := truth.shift(sample)) is not None:
        v = v + shift[i]
    by_units = np.stack([np.zeros_like(v), *(m * v for m in range(1, options.max_units + 1))])
    by_units[2:, :, sample.n_listed :] = -np.inf
    stop = np.broadcast_to(tastes.shopping_cost[i, :1], v[:, 0].shape)
    if sample.distance is not None:
        far = np.isinf(sample.distance)
        stop = stop + np.where(far, np.inf, truth.tau * np.where(far, 0, sample.distance))[i]
    units = (
        _one_chain(by_units, stop, sample.n_listed, rng)
        if options.one_chain
        else _independent(by_units, stop, rng)
    )
    return replace(sample, units=units.astype(np.int8))


def _independent(by_units: np.ndarray, stop: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """At each chain, the first product bought is drawn, or none; the later ones are then independent."""
    free = logsumexp(by_units, axis=0)
    later = free[:, ::-1].cumsum(axis=1)[:, ::-1] - free
    leading = logsumexp(by_units[1:], axis=0) + later - stop[:, None]
    first = _pick(np.concatenate([leading, np.zeros_like(leading[:, :1])], axis=1), 1, rng)[:, None]
    k = np.arange(by_units.shape[2])[:, None]
    return np.where(k == first, 1 + _pick(by_units[1:], 0, rng), _pick(by_units, 0, rng) * (k > first))


def _one_chain(by_units: np.ndarray, stop: np.ndarray, n_listed: int, rng: np.random.Generator) -> np.ndarray:
    """Each choice in turn, given the chains visited so far and the log-sum of the choices that are still to come."""
    (n, n_products, n_chains), buy = by_units.shape[1:], logsumexp(by_units[1:], axis=0)
    choices = [(k, np.arange(n_chains)) for k in range(n_listed)]
    choices += [(k, np.array([r])) for k in range(n_listed, n_products) for r in range(n_chains)]
    sets, rows = np.arange(2**n_chains), np.arange(n)
    later = [-np.minimum(stop, 1e30) @ (sets >> np.arange(n_chains)[:, None] & 1)]
    for k, chains in choices[:0:-1]:
        terms = [later[-1], *(buy[:, k, r, None] + later[-1][:, sets | 1 << r] for r in chains)]
        later.append(np.logaddexp.reduce(terms))
    units, visited = np.zeros(buy.shape, int), np.zeros(n, int)
    for k, chains in choices:
        after = visited[:, None] | np.r_[0, 1 << chains]
        picked = _pick(
            np.pad(buy[:, k, chains], ((0, 0), (1, 0))) + later.pop()[rows[:, None], after], 1, rng
        )
        visited, units[:, k, chains] = after[rows, picked], picked[:, None] == 1 + np.arange(len(chains))
    return units * (1 + _pick(by_units[1:], 0, rng))


def _pick(utility: np.ndarray, axis: int, rng: np.random.Generator) -> np.ndarray:
    return (utility + rng.gumbel(size=utility.shape)).argmax(axis=axis)
