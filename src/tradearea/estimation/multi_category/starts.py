"""Starting values from the data alone."""

from dataclasses import replace

import numpy as np
from scipy import stats

from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Choices, Sample

# The price elasticity of quantity within a store, which groceries keep near, and the utility that a week's
# spend costs, which sets how far tastes outweigh the logit shocks.
_ELASTICITY, _BASKET = 0.7, 8.0
_MEAN_RAYLEIGH = np.sqrt(np.pi / 2)


def starting_values(sample: Sample, variant: Variant, observed: Choices) -> Parameters:
    """Each category's quantity is taken for a censored normal, and its spread is shared out evenly among the shocks."""
    quantity, bought = observed.quantity, observed.quantity > 0
    open_place, first = sample.store >= 0, observed.stops[..., :1]
    price = np.take_along_axis(sample.price, first[..., None], axis=2).mean(axis=(0, 1, 2))
    mean = quantity.mean(axis=(0, 1))
    ratio = stats.norm.ppf(np.clip(bought.mean(axis=(0, 1)), 0.02, 0.98))
    spread = mean / (ratio * stats.norm.cdf(ratio) + stats.norm.pdf(ratio))

    alpha = _BASKET / (price @ mean)
    curvature = alpha * price * stats.norm.cdf(ratio) / (_ELASTICITY * mean)
    unit = curvature[-1] * spread[-1]
    beta0 = curvature * spread / unit
    sigma = unit * np.array([0.3, 0.4, 0.4, 0.0 if variant.separable else 0.5])
    size = sample.household_size - sample.household_size.mean()
    beta_household = unit * size @ (quantity / spread).mean(axis=(1, 2)) / max(size @ size, 1.0)
    beta_area = 0.15 * unit
    area = sample.log_area[np.take_along_axis(sample.store, first, axis=2)].mean()
    usual = beta_household * sample.household_size.mean() + beta_area * area + sigma[3] * 0.8

    chain = sample.store_chain[sample.store]
    n_chains = len(sample.chains)
    offered = np.maximum(np.bincount(chain[open_place], minlength=n_chains), 1)
    by_chain = [
        np.bincount(chain[open_place], p[open_place], n_chains) for p in np.moveaxis(sample.price, 3, 0)
    ]
    chain_price = np.column_stack(by_chain) / offered[:, None]

    # Where stores are spread evenly, the mean trip is about twice the reciprocal of a kilometre's cost.
    trip = 2 * np.take_along_axis(sample.distance, first, axis=2).mean()
    travel = 3 / max(trip, 0.1)
    start = Parameters(
        xi=curvature * spread * ratio + alpha * chain_price - beta0 * usual,
        beta0=beta0,
        beta_household=float(beta_household),
        beta_area=float(beta_area),
        beta_time=np.zeros(len(sample.time_terms)),
        sigma=sigma,
        curvature=np.diag(curvature),
        alpha=np.array([alpha / _MEAN_RAYLEIGH, 0.0]),
        gamma=np.array([4.0, 5.0, travel, travel / 2]),
        interaction_spread=np.array([0.0, 0.0, 0.3]),
    )
    if not variant.slides:
        return start
    # The same tastes, with a straight line in floor area.
    floor = np.exp(area)
    terms = [beta_area / floor, beta_household, 0.0, 0.8 * unit]
    return replace(
        start,
        xi=start.xi + beta0 * beta_area * (area - 1),
        alpha=np.array([alpha, 0.0]),
        gamma=np.array([1.0, 0.0, travel, 0.0]),
        by_category=np.outer(terms, beta0),
    )
