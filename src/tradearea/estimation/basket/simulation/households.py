"""Simulated households that choose weekly baskets by the basket model, with no basket enumerated."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.sample import Sample


def choose_baskets(
    sample: Sample, truth: Parameters, options: Options, tastes: Tastes, rng: np.random.Generator
) -> Sample:
    """`sample` with new `units`, for households at the first point of `tastes`.

    Chains are independent. At each, the first product bought is drawn, or none; the later ones are then independent.
    """
    i, t = sample.household, sample.week
    v = truth.xi + truth.phi[sample.period[t], None, None] - tastes.alpha[i, :1, None] * sample.price[t]
    v = np.where(np.isnan(v), -np.inf, v)
    by_units = np.stack([np.zeros_like(v), *(m * v for m in range(1, options.max_units + 1))])
    stop = np.broadcast_to(tastes.shopping_cost[i, :1], v[:, 0].shape)
    if sample.distance is not None:
        far = np.isinf(sample.distance)
        stop = stop + np.where(far, np.inf, truth.tau * np.where(far, 0, sample.distance))[i]
    free = logsumexp(by_units, axis=0)
    later = free[:, ::-1].cumsum(axis=1)[:, ::-1] - free
    leading = logsumexp(by_units[1:], axis=0) + later - stop[:, None]
    first = _pick(np.concatenate([leading, np.zeros_like(leading[:, :1])], axis=1), 1, rng)[:, None]
    k = np.arange(v.shape[1])[:, None]
    units = np.where(k == first, 1 + _pick(by_units[1:], 0, rng), _pick(by_units, 0, rng) * (k > first))
    return replace(sample, units=units.astype(np.int8))


def listing_only(sample: Sample, products: list[int], chains: list[int]) -> Sample:
    """What a researcher who lists only these products and chains sees."""
    units = sample.units[:, products][:, :, chains]
    return replace(
        sample,
        products=[sample.products[k] for k in products],
        chains=[sample.chains[r] for r in chains],
        price=sample.price[:, products][:, :, chains],
        distance=None if sample.distance is None else sample.distance[:, chains],
        units=units,
        unlisted=sample.unlisted | (sample.units.sum(axis=(1, 2)) > units.sum(axis=(1, 2))),
    )


def _pick(utility: np.ndarray, axis: int, rng: np.random.Generator) -> np.ndarray:
    return (utility + rng.gumbel(size=utility.shape)).argmax(axis=axis)
