"""The correction for products that are not listed: a weight G2 / G1 on each basket that is not empty.

A basket that a household never bought has G2 = (0 + Gpool) / (0 + 1). So the sum over all baskets is the product
formula at the pooled weight, and a term for each basket that it did buy. Nothing needs to be enumerated:

    1 + pooled * (Z - 1) + sum over the baskets bought of (weight - pooled) * exp(u)
"""

from dataclasses import dataclass

import numpy as np

from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.sample import Sample


@dataclass(frozen=True)
class Correction:
    # (N,) the weight of any basket that is not listed below.
    pooled: np.ndarray
    # The B baskets with a weight of their own, sorted by household: (B,), (B, K, R) and (B,).
    household: np.ndarray
    units: np.ndarray
    weight: np.ndarray
    # (W,) the weight of the basket that was chosen; 1 for the empty one.
    chosen: np.ndarray


def correct(sample: Sample, options: Options) -> Correction:
    n, flat = len(sample.households), sample.units.reshape(len(sample.week), -1)
    bought, alone = flat.sum(axis=1) > 0, ~sample.unlisted
    keys, basket = np.unique(np.column_stack([sample.household, flat])[bought], axis=0, return_inverse=True)
    owner = keys[:, 0]

    def ratio(weeks: np.ndarray) -> np.ndarray:
        above, below = (np.bincount(sample.household[each], minlength=n) for each in (weeks, weeks & alone))
        return np.where(below > 0, above / np.maximum(below, 1), above + 1.0)

    is_weighted = options.correction in ("by_basket", "pooled")
    g1, pool = (ratio(~bought), ratio(bought)) if is_weighted else (np.ones(n),) * 2
    g2 = pool[owner]
    if options.correction == "by_basket":
        g2 = (np.bincount(basket, minlength=len(keys)) + g2) / (
            np.bincount(basket, alone[bought], len(keys)) + 1
        )
    weight, chosen = g2 / g1[owner], np.ones(len(flat))
    chosen[bought] = weight[basket]
    own = slice(None if options.bought_only or options.correction == "by_basket" else 0)
    units = keys[:, 1:].reshape(-1, *sample.units.shape[1:]).astype(sample.units.dtype)
    pooled = np.zeros(n) if options.bought_only else pool / g1
    return Correction(pooled, owner[own], units[own], weight[own], chosen)
