"""Demand for each pair of product and chain, by the average household in a typical week."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tradearea.estimation.basket.correction import correct
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing.probabilities import households, probabilities, travel_costs
from tradearea.estimation.basket.sample import Sample

# The size of the largest array in one step, which keeps it in the processor's cache.
_CELLS = 50_000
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
    """Prices and quantities are vectors over the J pairs that are on sale, in the order of `pairs`.

    The typical week has every pair on sale and the mean time effect. For a fitted model, `tastes` is each household's
    posterior, since its weights in the correction go with its tastes. Those weights do not respond to prices.
    """

    def __init__(self, sample: Sample, options: Options, parameters: Parameters, tastes: Tastes) -> None:
        self.sample, self.options, self.parameters, self.tastes = sample, options, parameters, tastes
        self.travel, self.correction = travel_costs(sample, parameters), correct(sample, options)
        seen = sample.price[np.unique(sample.week)]
        self.sold = np.isfinite(parameters.xi) & ~np.isnan(seen).all(axis=0)
        self.observed = seen[:, self.sold]
        self.mean_prices = np.nanmean(self.observed, axis=0)
        self.appeal = parameters.xi + parameters.phi[sample.period[sample.week]].mean()
        product, chain = np.nonzero(self.sold)
        self.pairs = pd.DataFrame(
            {"product_id": np.array(sample.products)[product], "chain": np.array(sample.chains)[chain]}
        )
        n, points = tastes.alpha.shape
        most = np.bincount(self.correction.household).max(initial=0)
        step = max(_CELLS // max(points * self.sold.size, points * most, most * self.sold.size), 1)
        self._groups = [
            households(first, min(first + step, n), tastes, self.travel, self.correction)
            for first in range(0, n, step)
        ]

    def __call__(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sales = self.at(prices)
        return sales.quantities, sales.slopes

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(K, R), with NaN for what is not on sale."""
        grid = np.full(self.sold.shape, np.nan)
        grid[self.sold] = values
        return grid

    def at(self, prices: np.ndarray) -> Sales:
        """A slope is minus the mean of alpha times the covariance of the two pairs' units."""
        size, (n_products, n_chains) = self.sold.size, self.sold.shape
        chain = np.tile(np.arange(n_chains), n_products)
        same_chain, price = chain[:, None] == chain, self.spread(prices)[None]
        quantities, slopes, surplus = np.zeros(size), np.zeros((size, size)), 0.0
        for group in self._groups:
            found = probabilities(group, self.appeal[None], price, self.options.max_units)
            weight, alpha = group.tastes.weight, group.tastes.alpha
            pull, units = weight * alpha, group.units.reshape(len(alpha), -1, size).astype(float)
            scale, formula = found.scale[:, :, None], found.formula.reshape(-1, 1)
            free, costly = found.mean.reshape(-1, size), (scale * found.mean).reshape(-1, size)
            mean = formula * costly + (found.baskets @ units).reshape(-1, size)
            weighted = (pull.reshape(-1, 1) * formula * costly).T
            slopes -= np.where(same_chain, weighted @ free, weighted @ costly)
            slopes -= np.diag((pull.ravel() * formula[:, 0]) @ (scale * found.variance).reshape(-1, size))
            baskets = units.reshape(-1, size)
            slopes -= (baskets.T * (pull[:, None] @ found.baskets).ravel()) @ baskets
            slopes += (mean.T * pull.ravel()) @ mean
            quantities += weight.ravel() @ mean
            surplus += (weight * found.log_sum / alpha).sum() if (alpha > 0).all() else np.nan
        n, sold = len(self.sample.households), self.sold.ravel()
        return Sales(quantities[sold] / n, slopes[np.ix_(sold, sold)] / n, surplus / n)


def elasticities(demand: Demand, prices: np.ndarray) -> pd.DataFrame:
    """One row for each pair whose quantity responds and each pair whose price changes."""
    quantities, slopes = demand(prices)
    table = demand.pairs.merge(demand.pairs.add_prefix("price_"), how="cross")
    ratio = slopes.T * prices / np.where(quantities > 0, quantities, np.nan)[:, None]
    return table.assign(elasticity=ratio.ravel())


def by_price(sample: Sample, options: Options, parameters: Parameters, tastes: Tastes) -> pd.DataFrame:
    """Units in a household-week, observed and predicted, for each pair and each third of its range of prices."""
    n, shape = len(sample.households), sample.price.shape[1:]
    low, high = np.fmin.reduce(sample.price), np.fmax.reduce(sample.price)
    place = (sample.price - low) / np.where(high > low, high - low, 1) + (high == low) / 2
    band = np.minimum(np.floor(len(BANDS) * place), len(BANDS) - 1)
    member = band[..., None] == np.arange(len(BANDS))
    travel, correction = travel_costs(sample, parameters), correct(sample, options)
    bounds = np.searchsorted(sample.household, np.arange(n + 1))
    totals = np.zeros((4, *shape, len(BANDS)))
    for i in range(0, n, 1 + sample.units.size * tastes.weight.shape[1] // _WORK):
        rows = slice(bounds[i], bounds[i + 1])
        weeks, group = sample.week[rows], households(i, i + 1, tastes, travel, correction)
        price, appeal = sample.price[weeks], parameters.xi + parameters.phi[sample.period[weeks], None, None]
        found, weight = probabilities(group, appeal, price, options.max_units), tastes.weight[i]
        units = np.einsum("wqr,wqkr->wkr", (weight * found.formula)[..., None] * found.scale, found.mean)
        units += np.tensordot(weight @ found.baskets, group.units[0], 1)
        each = [np.ones_like(price), np.nan_to_num(price), sample.units[rows], units]
        totals += np.einsum("mwkr,wkrb->mkrb", np.stack(each), member[weeks])
    k, r, b = np.nonzero(totals[0])
    count, *sums = totals[:, k, r, b]
    return pd.DataFrame(
        {
            "product_id": np.array(sample.products)[k],
            "chain": np.array(sample.chains)[r],
            "band": np.array(BANDS)[b],
            "n_household_weeks": count.astype(int),
            **{
                name: total / count
                for name, total in zip(("price", "observed", "predicted"), sums, strict=True)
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
