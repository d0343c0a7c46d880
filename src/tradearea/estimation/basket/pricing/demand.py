"""Demand for each pair of product and chain, by the average household in a typical week."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tradearea.estimation.basket.correction import correct
from tradearea.estimation.basket.form import modelled
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing.probabilities import (
    Households,
    households,
    independent_demand,
    travel_costs,
)
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.sums import Sums, Weeks, starts

# The size of the largest array in one step, which keeps it in the processor's cache.
_CELLS = 50_000
# Households times trial prices times pairs in one call of the kernel.
_TRIED = 4_000_000
# Central differences: the step in utility, its multiples and their weights. The fine rule is good to about 1e-12.
_FINE = 1e-3, np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
_ROUGH = 1e-4, np.array([-1, 1]), np.array([-0.5, 0.5])
BANDS = ("low", "middle", "high")
# Weeks times pairs times points of taste. A larger sample is thinned, household by household.
_WORK = 100_000_000


@dataclass(frozen=True)
class Sales:
    quantities: np.ndarray
    # slopes[v, t] = dQ_t / dp_v. It is symmetric.
    slopes: np.ndarray
    # The log-sum over alpha; NaN if someone's alpha is not above zero.
    surplus: float


class Demand:
    """Prices and quantities are vectors over the J listed pairs that are on sale, in the order of `pairs`.

    The typical week has every pair on sale and the mean time effect. For a fitted model, `tastes` is each household's
    posterior, since its weights in the correction go with its tastes. Those weights do not respond to prices.
    """

    def __init__(self, sample: Sample, options: Options, parameters: Parameters, tastes: Tastes) -> None:
        self.sample = sample = modelled(sample, options)
        self.options, self.correction = options, correct(sample, options)
        self.sums = Sums(sample, options, self.correction)
        seen = sample.price[np.unique(sample.week)]
        self._is_listed = np.arange(len(sample.products))[:, None] < sample.n_listed
        on_sale = np.isfinite(parameters.xi) & ~np.isnan(seen).all(axis=0)
        self.sold, self._unpriced = on_sale & self._is_listed, np.where(on_sale & ~self._is_listed, 0, np.nan)
        self.observed = seen[:, self.sold]
        self.mean_prices = np.nanmean(self.observed, axis=0)
        product, chain = np.nonzero(self.sold)
        self.pairs = pd.DataFrame(
            {"product_id": np.array(sample.products)[product], "chain": np.array(sample.chains)[chain]}
        )
        self._is_draw = False
        self._set(parameters, tastes, np.ones(len(sample.households)))

    def _set(self, parameters: Parameters, tastes: Tastes, counts: np.ndarray) -> None:
        sample, self.parameters, self.tastes = self.sample, parameters, tastes
        self.travel, self._phi = (
            travel_costs(sample, parameters),
            parameters.phi[sample.period[sample.week]].mean(),
        )
        # (N, K, R) utility before price.
        appeal, shift = parameters.xi + self._phi * self._is_listed, parameters.shift(sample)
        self.appeal = np.broadcast_to(
            appeal if shift is None else appeal + shift, (len(counts), *appeal.shape)
        )
        self._alpha, self._cost, weight = tastes.grid()
        self._weight, self._is_counted = weight * (counts / counts.sum())[:, None, None], counts > 0
        # The change in price that moves utility by about 1.
        self._unit = 1 / (self.options.max_units * np.sqrt((self._weight.sum(axis=2) * self._alpha**2).sum()))

    def redrawn(self, parameters: Parameters, tastes: Tastes, counts: np.ndarray) -> "Demand":
        """With each household counted `counts` times. Its slopes are quicker, and good to about 1e-8."""
        draw = copy(self)
        draw._is_draw = True
        draw._set(parameters, tastes, counts)
        return draw

    def __call__(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not (self.options.one_chain or self._is_draw):
            quantities, slopes = independent_demand(self._groups, self.spread(prices), self._most_units)
            sold = self.sold.ravel()
            return quantities[sold], slopes[np.ix_(sold, sold)]
        quantities, slopes = self.along(prices, np.eye(len(prices)))
        # Slopes are symmetric, and the smaller quantity's difference has the less rounding.
        return quantities, np.where(quantities < quantities[:, None], slopes, slopes.T)

    def at(self, prices: np.ndarray) -> Sales:
        return Sales(*self(prices), self.surplus(prices))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(..., K, R), with NaN for what is not on sale, and 0 for the rest of the shop."""
        grid = np.tile(self._unpriced, (*values.shape[:-1], 1, 1))
        grid[..., self.sold] = values
        return grid

    def quantities(self, prices: np.ndarray) -> np.ndarray:
        """For each row of `prices`."""
        found, n = [], np.count_nonzero(self._is_counted)
        step = 8 * max(_TRIED // (8 * n * self.sold.size), 1)
        for tried in np.split(prices, range(step, len(prices), step)):
            weeks = self._weeks(tried)
            units = np.empty((len(weeks.week), *weeks.price.shape[1:]))
            self._run(weeks, self._weight, by_week=units)
            found.append(self.sums.by_product(units.reshape(n, *weeks.price.shape).sum(axis=0))[:, self.sold])
        return np.concatenate(found)

    def along(self, prices: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The quantities, and their derivatives along each row of `directions`, by central differences."""
        size, moves, weights = _ROUGH if self._is_draw else _FINE
        steps = size * self._unit / np.maximum(np.abs(directions).max(axis=1, keepdims=True), 1e-30)
        tried = prices + np.multiply.outer(moves, steps * directions).reshape(-1, len(prices))
        found = self.quantities(np.vstack([prices, tried]))
        return found[0], np.tensordot(weights, found[1:].reshape(len(moves), *directions.shape), 1) / steps

    def surplus(self, prices: np.ndarray) -> float:
        """What the listed products add to the log-sum over alpha."""
        if not (self._alpha > 0).all():
            return np.nan
        log_sum = self._run(self._weeks(prices[None]), None)
        if self.sample.has_rest:
            log_sum -= self._run(self._weeks(np.full((1, len(prices)), np.nan)), None)
        return float((self._weight * log_sum / self._alpha[:, :, None]).sum())

    def _weeks(self, prices: np.ndarray) -> Weeks:
        """Every household that counts has a week at each row of `prices`."""
        week = np.tile(np.arange(len(prices), dtype=np.int64), np.count_nonzero(self._is_counted))
        return Weeks(self.sums.by_chain(self.spread(prices)), starts(self._is_counted * len(prices)), week)

    def _run(self, weeks: Weeks, weight: np.ndarray | None, **outputs: np.ndarray) -> Any:
        phi = np.full(len(weeks.price), self._phi)
        return self.sums(weeks, phi, self.parameters, self._alpha, self._cost, weight, **outputs)

    @property
    def _most_units(self) -> np.ndarray:
        return np.where(self._is_listed, self.options.max_units, 1)

    @cached_property
    def _groups(self) -> list[Households]:
        n, points = self.tastes.alpha.shape
        most = np.bincount(self.correction.household).max(initial=0)
        step = max(_CELLS // max(points * self.sold.size, points * most, most * self.sold.size), 1)
        return [
            households(first, min(first + step, n), self.tastes, self.appeal, self.travel, self.correction)
            for first in range(0, n, step)
        ]


def elasticities(demand: Demand, prices: np.ndarray) -> pd.DataFrame:
    """One row for each pair whose quantity responds and each pair whose price changes."""
    quantities, slopes = demand(prices)
    table = demand.pairs.merge(demand.pairs.add_prefix("price_"), how="cross")
    ratio = slopes.T * prices / np.where(quantities > 0, quantities, np.nan)[:, None]
    return table.assign(elasticity=ratio.ravel())


def invented_substitution(demand: Demand) -> pd.Series:
    """For each pair, what the weights on baskets add to its elasticity in all of the other chains' prices.

    Under one_chain, that is what the weights by basket add to one weight for all baskets.
    """

    def across_chains(each: Demand) -> np.ndarray:
        chain, prices = each.pairs["chain"].to_numpy(str), each.mean_prices
        names, own = np.unique(chain, return_inverse=True)
        quantities, slopes = each.along(prices, (names[:, None] != chain) * prices)
        return slopes[own, np.arange(len(own))] / np.where(quantities > 0, quantities, np.nan)

    options, found = demand.options, np.zeros(len(demand.pairs))
    if options.correction in ("by_basket", "pooled") or options.bought_only:
        found = across_chains(demand)
        if options.one_chain:
            correction = "pooled" if options.correction == "by_basket" else options.correction
            plain = replace(options, correction=correction, bought_only=False)
            found -= across_chains(Demand(demand.sample, plain, demand.parameters, demand.tastes))
    return pd.Series(found, demand.pairs["product_id"] + " at " + demand.pairs["chain"])


def by_price(sample: Sample, options: Options, parameters: Parameters, tastes: Tastes) -> pd.DataFrame:
    """Units in a household-week, observed and predicted, for each pair and each third of its range of prices."""
    sample = modelled(sample, options)
    shape = sample.price.shape[1:]
    low, high = np.fmin.reduce(sample.price), np.fmax.reduce(sample.price)
    place = (sample.price - low) / np.where(high > low, high - low, 1) + (high == low) / 2
    band = np.minimum(np.floor(len(BANDS) * place), len(BANDS) - 1)
    member = band[..., None] == np.arange(len(BANDS))
    sums = Sums(sample, options, correct(sample, options))
    rows = np.flatnonzero(sample.household % (1 + sample.units.size * tastes.weight.shape[1] // _WORK) == 0)
    totals, grid = np.zeros((4, *shape, len(BANDS))), tastes.grid()
    for some in np.array_split(rows, 1 + len(rows) * sample.price[0].size // _TRIED):
        weeks, week = sums.observed(some), sample.week[some]
        units = np.empty((len(some), *weeks.price.shape[1:]))
        sums(weeks, parameters.phi[sample.period], parameters, *grid, by_week=units)
        price = np.nan_to_num(sample.price[week])
        each = [np.ones_like(price), price, sample.units[some], sums.by_product(units)]
        totals += np.einsum("mwkr,wkrb->mkrb", np.stack(each), member[week])
    totals = totals[:, : sample.n_listed]
    k, r, b = np.nonzero(totals[0])
    count, *added = totals[:, k, r, b]
    return pd.DataFrame(
        {
            "product_id": np.array(sample.products)[k],
            "chain": np.array(sample.chains)[r],
            "band": np.array(BANDS)[b],
            "n_household_weeks": count.astype(int),
            **{
                name: total / count
                for name, total in zip(("price", "observed", "predicted"), added, strict=True)
            },
        }
    )


def at_mean_prices(demand: Demand) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """The totals, each pair's quantity and own elasticity, and all the elasticities."""
    prices = demand.mean_prices
    sales, every = demand.at(prices), elasticities(demand, prices)
    own = every["elasticity"].iloc[:: len(prices) + 1].reset_index(drop=True)
    totals = {"spend": prices @ sales.quantities, "surplus": sales.surplus, "median_elasticity": own.median()}
    return totals, demand.pairs.assign(mean_price=prices, quantity=sales.quantities, elasticity=own), every
