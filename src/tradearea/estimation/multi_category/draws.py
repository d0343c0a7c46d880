"""One draw of every household's unobserved tastes, fixed by the seed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tradearea.cython_ext.multi_category_moments import TRIES
from tradearea.estimation.multi_category.sample import Sample

# Separate streams, so that a fit never uses the tastes that simulated its data, even with the same seed.
PREDICTION, SHOPPERS, ESTIMATION, WEIGHTING = range(4)


@dataclass(frozen=True)
class Draws:
    household: np.ndarray  # nu_i, (N,)
    week: np.ndarray  # nu_it, (N, T)
    category: np.ndarray  # nu_ik, (N, K)
    store_category: np.ndarray  # nu_ijk, (N, T, J, K)
    rayleigh: np.ndarray  # (N,)
    cost: np.ndarray  # nu_1 and nu_2, (N, 2)
    interaction: np.ndarray  # nu_ikl, (N, K, K), symmetric
    # (N, T): stands for the logit shocks when a choice is simulated.
    uniform: np.ndarray
    # (N, T, TRIES - 1): the same two for the weeks that replace an unseen one, and what decides that it is unseen.
    later_week: np.ndarray
    later_uniform: np.ndarray
    missing: np.ndarray


def make_draws(sample: Sample, seed: int, number: int = 0, stream: int = PREDICTION) -> Draws:
    """Draw `number` of the seed's. A household's taste for a store is the same in whichever place the store is."""
    n, weeks, _, k = sample.price.shape
    rng = np.random.default_rng([seed, stream, number, 0xCA7])
    keys = rng.integers(2**64, size=(n, 1, 1, k), dtype=np.uint64)
    upper = np.triu(rng.standard_normal((n, k, k)), 1)
    return Draws(
        household=rng.standard_normal((n,)),
        category=rng.standard_normal((n, k)),
        store_category=_normals(keys, sample.store[..., None]),
        rayleigh=rng.rayleigh(size=(n,)),
        cost=rng.standard_normal((n, 2)),
        interaction=upper + upper.transpose(0, 2, 1),
        week=rng.standard_normal((n, weeks)),
        uniform=rng.random((n, weeks)),
        later_week=rng.standard_normal((n, weeks, TRIES - 1)),
        later_uniform=rng.random((n, weeks, TRIES - 1)),
        missing=rng.random((n, weeks, TRIES - 1)),
    )


def _normals(keys: np.ndarray, position: np.ndarray) -> np.ndarray:
    """The number at `position` in the sequence that each key starts: SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = keys + position.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return np.ascontiguousarray(ndtri(((bits >> np.uint64(12)) + 0.5) * 2.0**-52))
