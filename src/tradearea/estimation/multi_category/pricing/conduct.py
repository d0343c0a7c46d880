"""The marginal costs at which observed prices are best, for supermarkets or for independent category sellers.

A product is one chain's category, and arrays over products run through the categories of each chain in turn.
"""

from collections.abc import Sequence

import numpy as np

from tradearea.estimation.core.bertrand import marginal_costs
from tradearea.estimation.multi_category.demand import Response

CONDUCTS = ("supermarket", "independent")


def price_setters(owners: Sequence[str], n_categories: int, conduct: str) -> np.ndarray:
    """By product, a code for who sets its price: the chain's owner, or the owner's seller of that category."""
    owner = np.repeat(np.unique(np.asarray(owners, str), return_inverse=True)[1], n_categories)
    if conduct == "supermarket":
        return owner
    return owner * n_categories + np.tile(np.arange(n_categories), len(owners))


def costs(response: Response, owners: Sequence[str], conduct: str) -> np.ndarray:
    """NaN for a product that nobody buys."""
    sold = response.sold
    setters = price_setters(owners, len(sold) // len(owners), conduct)
    found = np.full(len(sold), np.nan)
    found[sold] = marginal_costs(
        response.prices[sold],
        response.quantity.sum(axis=0)[sold],
        response.slopes.sum(axis=0)[np.ix_(sold, sold)],
        setters[sold],
    )
    return found
