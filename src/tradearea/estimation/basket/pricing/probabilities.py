"""Demand and its exact slopes without one_chain, in two parts that need no enumeration.

    D = 1 + pooled * (Z - 1) + sum over the baskets bought of (weight - pooled) * exp(u)

The part `pooled * Z` is a product over chains, within which they are independent. The rest is a short list.
Arrays are by household, point of taste, product and chain.
"""

from dataclasses import dataclass

import numpy as np

from tradearea.estimation.basket.correction import Correction
from tradearea.estimation.basket.parameters import Parameters, Tastes
from tradearea.estimation.basket.sample import Sample


@dataclass(frozen=True)
class Households:
    """A run of households, with their B bought baskets padded by empty ones of no weight."""

    tastes: Tastes
    # (n, K, R) utility before price.
    appeal: np.ndarray
    # (n, R) the disutility of travel; infinite for a chain out of reach.
    travel: np.ndarray
    # (n,), (n, B, K, R), and (n, B) each basket's weight less the pooled one.
    pooled: np.ndarray
    units: np.ndarray
    extra: np.ndarray


@dataclass(frozen=True)
class Probabilities:
    # (n, Q) the share of D that the product formula holds.
    formula: np.ndarray
    # (n, Q, B) each bought basket's share of D beyond the formula's. It can be negative.
    baskets: np.ndarray
    # (n, Q, K, R) the mean and variance of units, were stopping free.
    mean: np.ndarray
    variance: np.ndarray
    # (n, Q, R) within the formula: what the cost of a stop multiplies that mean by.
    scale: np.ndarray


def travel_costs(sample: Sample, parameters: Parameters) -> np.ndarray:
    if sample.distance is None:
        return np.zeros((len(sample.households), len(sample.chains)))
    far = np.isinf(sample.distance)
    return np.where(far, np.inf, parameters.tau * np.where(far, 0, sample.distance))


def households(
    first: int, end: int, tastes: Tastes, appeal: np.ndarray, travel: np.ndarray, correction: Correction
) -> Households:
    rows = slice(*np.searchsorted(correction.household, [first, end]))
    owner = correction.household[rows]
    extra = correction.weight[rows] - correction.pooled[owner]
    owner, units, extra = owner[extra != 0] - first, correction.units[rows][extra != 0], extra[extra != 0]
    place = np.arange(len(owner)) - np.searchsorted(owner, owner)
    shape = (end - first, place.max(initial=-1) + 1)
    padded, weights = np.zeros((*shape, *units.shape[1:]), units.dtype), np.zeros(shape)
    padded[owner, place], weights[owner, place] = units, extra
    own = Tastes(*(each[first:end] for each in (tastes.alpha, tastes.shopping_cost, tastes.weight)))
    return Households(
        own, appeal[first:end], travel[first:end], correction.pooled[first:end], padded, weights
    )


def independent_demand(
    groups: list[Households], price: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mean quantities and slopes over all K * R pairs. `most` is (K, 1), the most units of each product.

    A slope is minus the mean of alpha times the covariance of the two pairs' units.
    """
    size, (n_products, n_chains) = price.size, price.shape
    chain = np.tile(np.arange(n_chains), n_products)
    same_chain = chain[:, None] == chain
    quantities, slopes = np.zeros(size), np.zeros((size, size))
    for group in groups:
        found = _probabilities(group, price, most)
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
    n = sum(len(group.pooled) for group in groups)
    return quantities / n, slopes / n


def _probabilities(group: Households, price: np.ndarray, most: np.ndarray) -> Probabilities:
    appeal = group.appeal
    alpha, cost = group.tastes.alpha, group.tastes.shopping_cost
    absent = np.isnan(price) | np.isinf(appeal)
    appeal, price = np.where(absent, 0, appeal), np.where(absent, 0, price)
    value = np.where(absent, -np.inf, appeal)[:, None] - alpha[:, :, None, None] * price[:, None]
    free, mean, variance = _units(value, most)
    free = np.einsum("nqkr->nqr", free)
    net = free - cost[:, :, None] - group.travel[:, None]
    with np.errstate(divide="ignore"):
        by_chain = np.logaddexp(0, net + np.log(-np.expm1(-free)))
        formula = np.log(group.pooled)[:, None] + by_chain.sum(axis=2)

    def over_units(each: np.ndarray) -> np.ndarray:
        return np.einsum("...bkr,...kr->...b", group.units, each, dtype=float)[:, None]

    visited = group.units.any(axis=2)
    fixed = over_units(appeal) - np.where(visited, group.travel[:, None], 0).sum(axis=2)[:, None]
    fixed[over_units(absent) > 0] = -np.inf
    bought = fixed - alpha[:, :, None] * over_units(price) - cost[:, :, None] * visited.sum(axis=2)[:, None]

    top = np.maximum(bought.max(axis=2, initial=0), formula)
    formula, bought = np.exp(formula - top), group.extra[:, None] * np.exp(bought - top[:, :, None])
    total = (1 - group.pooled)[:, None] * np.exp(-top) + formula + bought.sum(axis=2)
    shares = formula / total, bought / total[:, :, None]
    return Probabilities(*shares, mean, variance, np.exp(net - by_chain))


def _units(value: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log of the sum of exp(m v) for m = 0 to `most`, and the mean and variance of m."""
    # Counted from the likeliest end, so that nothing overflows.
    ratio = np.exp(-np.abs(value))
    term, rest, first, second = ratio, ratio, ratio, ratio
    for m in range(2, most.max() + 1):
        term = term * ratio * (m <= most)
        rest, first, second = rest + term, first + m * term, second + m * m * term
    total = 1 + rest
    mean = first / total
    log_sum = most * np.maximum(value, 0) + np.log1p(rest)
    return log_sum, np.where(value > 0, most - mean, mean), second / total - mean * mean
