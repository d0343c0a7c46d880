"""Market power by product, and its summaries: tables 8 to 10 of Thomassen, Smith, Seiler and Schiraldi (2017)."""

import warnings
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from tradearea.estimation.multi_category.demand import SHOPPER_TYPES, Response
from tradearea.estimation.multi_category.pricing.conduct import CONDUCTS, costs, price_setters

STATISTICS = ("mean", "median", "weighted_median", "share_negative")
# A measure, and the shoppers that it is of.
Measure = tuple[str, str]


def measures(response: Response, owners: Sequence[str], counts: Response) -> dict[Measure, np.ndarray]:
    """Each is by product, and NaN where nothing is sold. `counts` supplies the shoppers and their slopes."""
    prices, quantity = response.prices, response.quantity.sum(axis=0)
    n_categories = len(prices) // len(owners)
    margin = {conduct: 1 - costs(response, owners, conduct) / prices for conduct in CONDUCTS}
    owner, chain = price_setters(owners, n_categories, "supermarket"), np.arange(len(prices)) // n_categories
    markups = np.nan_to_num(margin["supermarket"] * prices) * (owner[:, None] == owner)
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = -quantity / (prices * response.slopes.sum(axis=0).diagonal())
        found = {(f"{conduct}_margin", "all"): margin[conduct] for conduct in CONDUCTS}
        found["inverse_elasticity", "all"] = inverse
        found["externality", "all"] = inverse - margin["supermarket"]
        for kind, groups in SHOPPER_TYPES.items():
            if kind != "all":
                gain = response.quantity[groups].sum(0) + (response.slopes[groups].sum(0) * markups).sum(1)
                found["profit_effect", kind] = gain / quantity
            lost = counts.shopper_slopes[groups].sum(axis=0)
            found["shopper_elasticity", kind] = lost.diagonal() * prices / counts.shoppers[groups].sum(0)
            found["diversion", kind] = (lost * (chain[:, None] == chain)).sum(axis=1) / lost.diagonal() - 1
    return {key: np.where(response.sold & np.isfinite(each), each, np.nan) for key, each in found.items()}


def summaries(values: np.ndarray, revenue: np.ndarray, groups: Iterable[Sequence[int]] = ()) -> np.ndarray:
    """From (measures, chains, K) to (statistics, measures, summaries).

    First comes each chain. Then, for all chains and for each of `groups` of them, each category and all categories.
    """
    parts = [(values, revenue)]
    for chains in (range(len(revenue)), *groups):
        own, weights = values[:, list(chains)], revenue[list(chains)]
        parts += [(own.transpose(0, 2, 1), weights.T), (own.reshape(len(own), 1, -1), weights.reshape(1, -1))]
    with warnings.catch_warnings():
        # A chain that sells nothing has no summary.
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.concatenate([_statistics(*part) for part in parts], axis=-1)


def _statistics(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those of STATISTICS, over the last axis."""
    known, along = np.isfinite(values), partial(np.take_along_axis, axis=-1)
    order = np.argsort(values, axis=-1)
    below = along(weights * known, order).cumsum(axis=-1)
    middle = (below >= below[..., -1:] / 2).argmax(axis=-1)[..., None]
    return np.array(
        [
            np.nanmean(values, axis=-1),
            np.nanmedian(values, axis=-1),
            along(along(values, order), middle)[..., 0],
            (values < 0).sum(axis=-1) / known.sum(axis=-1),
        ]
    )
