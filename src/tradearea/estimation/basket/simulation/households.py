"""Simulated households that choose weekly baskets by the basket model, with no basket enumerated."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.sample import Sample

# The Monte Carlo design of Florez-Acosta and Herrera-Araujo. A row of xi is a product.
THREE_STORES = Parameters(
    4.0, 2.0, 3.0, 1.0, 0.0, np.array([[3, 1, 1], [2, 0.5, 1], [1, 2, 0.5]]), np.zeros(1)
)


def simulate_weeks(
    truth: Parameters,
    options: Options,
    n_households: int,
    n_weeks: int,
    rng: np.random.Generator,
    travel: bool = False,
) -> tuple[Sample, Tastes]:
    """Every household in every week, with nothing unlisted. Prices are U(0, 1), and distances U(0, 5)."""
    (n_products, n_chains), n_periods = truth.xi.shape, len(truth.phi)
    household, week = np.divmod(np.arange(n_households * n_weeks), n_weeks)
    sample = Sample(
        products=[f"product {k + 1}" for k in range(n_products)],
        chains=[f"chain {r + 1}" for r in range(n_chains)],
        households=[f"household {i + 1}" for i in range(n_households)],
        price=rng.random((n_weeks, n_products, n_chains)),
        period=np.arange(n_weeks) * n_periods // n_weeks,
        periods=[f"period {t + 1}" for t in range(n_periods)],
        distance=rng.uniform(0, 5, (n_households, n_chains)) if travel else None,
        household=household,
        week=week,
        units=np.zeros((len(week), n_products, n_chains), np.int8),
        unlisted=np.zeros(len(week), bool),
    )
    tastes = draw_tastes(truth, options, n_households, rng)
    return choose_baskets(sample, truth, options, tastes, rng), tastes


def draw_tastes(truth: Parameters, options: Options, n_households: int, rng: np.random.Generator) -> Tastes:
    z = rng.standard_normal((2, n_households, 1))
    cost = truth.shopping_cost + truth.shopping_cost_sd * z[1]
    return Tastes(truth.alpha_at(z[0], options.distribution), cost, np.ones_like(cost))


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
