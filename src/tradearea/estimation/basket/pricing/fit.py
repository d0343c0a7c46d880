"""Whether the basket model responds to prices as households did."""

import numpy as np
import pandas as pd

from tradearea.estimation.basket.correction import correct
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing.chances import chances, households, travel_costs
from tradearea.estimation.basket.sample import Sample

BANDS = ("low", "middle", "high")
# Weeks times pairs times points of taste. A larger sample is thinned, household by household.
_WORK = 100_000_000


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
        found, weight = chances(group, appeal, price, options.max_units), tastes.weight[i]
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
