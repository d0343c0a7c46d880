"""Each household's log likelihood at given tastes, over all its weeks and lists, and the derivatives.

Tastes come as a grid: `alpha` is (N, A) and `cost` is (N, A, S). The common parameters are in one order everywhere:
tau, xi by product and then chain, phi, and beta.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tradearea.errors import InputError
from tradearea.estimation.basket.correction import correct
from tradearea.estimation.basket.form import modelled
from tradearea.estimation.basket.parameters import Options, Parameters
from tradearea.estimation.basket.sample import Sample, aligned, check_sample
from tradearea.estimation.basket.sums import Sums


class Panel:
    def __init__(self, lists: Sample | Sequence[Sample], options: Options) -> None:
        given = [lists] if isinstance(lists, Sample) else lists
        if len(given) > 1 and options.correction == "rest_of_shop":
            raise InputError("Stacked lists have no one rest of the shop. Choose another correction.")
        samples = [modelled(each, options) for each in given]
        samples = aligned(samples) if len(samples) > 1 else samples
        self.options, self.sample = options, samples[0]
        self._lists = [_List(each, options) for each in samples]
        self.n_weeks = np.max([each.n_weeks for each in self._lists], axis=0)
        # A row for each week of each list: the derivatives of its basket's utility by alpha, the shopping cost
        # and the common parameters.
        self.chosen = sparse.vstack([each.chosen for each in self._lists], format="csr")
        self.gram = (self.chosen.T @ self.chosen).toarray()
        self.totals = np.sum([each.totals for each in self._lists], axis=0)
        self._log_weight = sum(each.log_weight for each in self._lists)
        prices = np.concatenate([each.price for each in samples])
        on_sale = ~np.isnan(prices)
        self.on_sale = on_sale.any(axis=0)
        self.mean_price = np.nansum(prices, axis=0) / np.maximum(on_sale.sum(axis=0), 1)
        on_sale[:, self.sample.n_listed :] = False
        # The unit in which alpha is a utility.
        self.price_level = float(np.abs(prices[on_sale]).sum() / max(on_sale.sum(), 1)) or 1.0

    def log_likelihood(self, parameters: Parameters, alpha: np.ndarray, cost: np.ndarray) -> np.ndarray:
        common = np.r_[parameters.tau, parameters.xi.ravel(), parameters.phi, parameters.beta]
        level = self._log_weight + self.totals[:, 2:] @ np.maximum(common, -1e30)
        chosen = (level[:, None] + self.totals[:, :1] * alpha)[:, :, None] + self.totals[:, 1:2, None] * cost
        return chosen - sum(each.sums(parameters, alpha, cost, None) for each in self._lists)

    def derivatives(
        self, parameters: Parameters, alpha: np.ndarray, cost: np.ndarray, weight: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the log likelihood averaged with `weight`: by each alpha, each cost, and the common parameters."""
        by_alpha, by_cost = self.totals[:, :1] * weight.sum(axis=2), self.totals[:, 1:2, None] * weight
        common = self.totals[:, 2:].copy()
        for each in self._lists:
            stops, spend, units, visits, weekly = each.sums(parameters, alpha, cost, weight)
            by_alpha += spend
            by_cost += stops
            n, pairs = len(units), self.on_sale.size
            listed = 1 + np.arange(pairs).reshape(self.on_sale.shape)[each.products].ravel()
            common[:, 0] += (visits * each.distance).sum(axis=1)
            common[:, listed] -= units.transpose(0, 2, 1).reshape(n, -1)
            end = 1 + pairs + len(parameters.phi)
            common[:, 1 + pairs : end] -= np.bincount(each.cell, weekly, n * len(parameters.phi)).reshape(
                n, -1
            )
            if (values := self.sample.characteristics) is not None:
                common[:, end:] -= np.einsum("nrk,nkrf->nf", units, values[:, each.products])
        return by_alpha, by_cost, common


class _List:
    """One list's weeks, as the kernel takes them."""

    def __init__(self, sample: Sample, options: Options) -> None:
        check_sample(sample, options.max_units)
        n, correction = len(sample.households), correct(sample, options)
        self.kernel, self._period = Sums(sample, options, correction), sample.period
        self._weeks, self.distance, self.products = (
            self.kernel.observed(),
            self.kernel.distance,
            self.kernel.products,
        )
        self.n_weeks = np.bincount(sample.household, minlength=n)
        self.cell = sample.household.astype(np.int64) * len(sample.periods) + sample.period[sample.week]
        self.log_weight = np.bincount(sample.household, np.log(correction.chosen), n)
        self.chosen = self._describe(sample)
        rows = np.arange(len(sample.week))
        owners = sparse.csr_array((np.ones(len(rows)), (sample.household, rows)), (n, len(rows)))
        self.totals = (owners @ self.chosen).toarray()

    def sums(
        self, parameters: Parameters, alpha: np.ndarray, cost: np.ndarray, weight: np.ndarray | None
    ) -> Any:
        return self.kernel(self._weeks, parameters.phi[self._period], parameters, alpha, cost, weight)

    def _describe(self, sample: Sample) -> sparse.csr_array:
        w, k, r = np.nonzero(sample.units)
        units, week = sample.units[w, k, r].astype(float), sample.week[w]
        trip, chain = np.nonzero(sample.units.any(axis=1))
        first_phi = 3 + sample.units[0].size
        entries = [
            (-units * sample.price[week, k, r], w, 0 * w),
            (-np.ones(len(trip)), trip, 0 * trip + 1),
            (-self.distance[sample.household[trip], chain], trip, 0 * trip + 2),
            (units, w, 3 + k * len(sample.chains) + r),
            (units * (k < sample.n_listed), w, first_phi + sample.period[week].astype(np.int64)),
        ]
        values, rows, columns = (np.concatenate(each) for each in zip(*entries, strict=True))
        described = sparse.csr_array(
            (values, (rows, columns)), (len(sample.week), first_phi + len(sample.periods))
        )
        if sample.characteristics is None:
            return described
        weeks = sparse.csr_array((units, (w, np.arange(len(w)))), (len(sample.week), len(w)))
        terms = weeks @ sparse.csr_array(sample.characteristics[sample.household[w], k, r])
        return sparse.hstack([described, terms], format="csr")
