"""The compiled sum over all baskets, for one list of products."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.basket import basket_sums
from tradearea.estimation.basket.correction import Correction
from tradearea.estimation.basket.parameters import Options, Parameters
from tradearea.estimation.basket.sample import Sample

# Weeks times pairs times alpha nodes. With less, waking a thread costs more than it saves.
_WORK_PER_THREAD = 1_000_000


@dataclass(frozen=True)
class Weeks:
    # (T, R, K), as `Sums.by_chain` gives it.
    price: np.ndarray
    # (N + 1,) where each household's weeks begin in `week`, which has positions in `price`.
    first: np.ndarray
    week: np.ndarray


class Sums:
    def __init__(self, sample: Sample, options: Options, correction: Correction) -> None:
        self._sample, self._options, n = sample, options, len(sample.households)
        distance = np.zeros((n, len(sample.chains))) if sample.distance is None else sample.distance
        self._is_far = np.isinf(distance)
        self.distance = np.where(self._is_far, 0.0, distance)
        # A list in a stack sells only some of the products.
        is_sold = ~np.isnan(sample.price).all(axis=(0, 2))
        self.products = np.flatnonzero(is_sold) if is_sold.any() else np.arange(1)
        pairs = len(self.products) * len(sample.chains)
        units = self.by_chain(correction.units).reshape(-1, pairs).astype(np.int64)
        basket, pair = np.nonzero(units)
        self._baskets = (
            correction.pooled,
            starts(np.bincount(correction.household, minlength=n)),
            correction.weight - correction.pooled[correction.household],
            starts(units.sum(axis=1)),
            np.repeat(pair, units[basket, pair]).astype(np.int64),
        )

    def by_chain(self, values: np.ndarray) -> np.ndarray:
        """From (..., K, R) to the kernel's order, over the products that are sold."""
        return np.ascontiguousarray(values[..., self.products, :].swapaxes(-1, -2), float)

    def by_product(self, values: np.ndarray) -> np.ndarray:
        """The other way, with 0 for the products that are not sold."""
        found = np.zeros((len(values), *self._sample.price.shape[1:]))
        found[:, self.products] = values.swapaxes(1, 2)
        return found

    def observed(self, rows: np.ndarray | slice = slice(None)) -> Weeks:
        """These rows of the sample."""
        sample = self._sample
        counts = np.bincount(sample.household[rows], minlength=len(sample.households))
        week = np.ascontiguousarray(sample.week[rows], np.int64)
        return Weeks(self.by_chain(sample.price), starts(counts), week)

    def __call__(
        self,
        weeks: Weeks,
        phi: np.ndarray,
        parameters: Parameters,
        alpha: np.ndarray,
        cost: np.ndarray,
        weight: np.ndarray | None,
        **outputs: np.ndarray,
    ) -> Any:
        """See `basket_sums`. `phi` is that of each row of the weeks' prices."""
        shift, work = parameters.shift(self._sample), len(weeks.week) * weeks.price[0].size * alpha.shape[1]
        return basket_sums(
            weeks.price,
            weeks.first,
            weeks.week,
            *self._baskets,
            self._options.max_units,
            self.by_chain(parameters.xi),
            np.ascontiguousarray(phi, float),
            np.ascontiguousarray(np.where(self._is_far, np.inf, parameters.tau * self.distance), float),
            np.ascontiguousarray(alpha, float),
            np.ascontiguousarray(cost, float),
            None if weight is None else np.ascontiguousarray(weight, float),
            min(default_threads(), max(1, work // _WORK_PER_THREAD)),
            self._options.one_chain,
            self._sample.has_rest,
            None if shift is None else self.by_chain(shift),
            **outputs,
        )


def starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
