"""Fills each trip's basket with whole packs, until it costs what the store choice model says is spent."""

import numpy as np
import pandas as pd

from tradearea.estimation.store_choice.simulation.prices import PROBABILITIES, Shelves

# The lines that a shopper looks at. The first `_LISTED` are taken in turn, and the best of the rest comes last.
_LISTED, _SPARE = 18, 8
# In dollars: the least that is left for the last line.
_ROOM = 2.0


def group_tastes(households: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """By household and product group, the probability that a line is of that group."""
    kind, kinds = pd.factorize(households["household_type"])
    taste = PROBABILITIES * rng.lognormal(0, 0.25, (len(kinds), len(PROBABILITIES)))[kind]
    taste *= rng.lognormal(0, 0.3, taste.shape)
    return taste / taste.sum(axis=1, keepdims=True)


def fill_baskets(
    trips: pd.DataFrame, tastes: np.ndarray, shelves: Shelves, rng: np.random.Generator
) -> pd.DataFrame:
    """One row for each `trip` and `product` (positions), with its `quantity` and `spend`.

    A trip has a `household` and `chain` (positions), a `week`, its region's `markup`, and the `spend` to aim at.
    """
    household, chain, week, markup, target = (
        trips[[name]].to_numpy() for name in ("household", "chain", "week", "markup", "spend")
    )
    shape, n_slots = (len(trips), _LISTED + _SPARE), len(shelves.products) // len(PROBABILITIES)
    group = _draw(tastes, np.broadcast_to(household, shape), rng)
    shelf = (week * shelves.share.shape[1] + chain) * len(PROBABILITIES) + group
    slot = _draw(shelves.share.reshape(-1, n_slots), shelf, rng)
    # Past the last slot, the chain does not sell the group.
    sold, product = slot < n_slots, group * n_slots + np.minimum(slot, n_slots - 1)
    price = (shelves.price[week, chain, product] * markup).round(2)

    quantity = (1 + rng.poisson(0.3, shape)) * sold
    quantity[:, _LISTED:] = 0
    quantity *= (quantity * price).cumsum(axis=1) <= target - _ROOM
    left = target - (quantity * price).sum(axis=1, keepdims=True)
    packs = np.maximum(1, np.rint(left / price)).astype(int)
    # A shopper would sooner miss by a few cents than take one more pack.
    miss = np.where(sold, np.abs(packs * price - left) + 0.1 * packs, np.inf)
    last = np.arange(len(trips)), _LISTED + miss[:, _LISTED:].argmin(axis=1)
    quantity[last] = (packs * sold)[last]

    taken = np.nonzero(quantity)
    lines = {"trip": taken[0], "product": product[taken], "quantity": quantity[taken]}
    lines["spend"] = quantity[taken] * price[taken]
    return pd.DataFrame(lines).groupby(["trip", "product"], as_index=False).sum().round({"spend": 2})


def _draw(probabilities: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A column for each of `rows`; one past the last where the row's probabilities are all 0."""
    draws, found = rng.random(rows.shape), np.zeros(rows.shape, int)
    running = probabilities.cumsum(axis=1)
    running /= np.maximum(running[:, -1:], np.finfo(float).tiny)
    for column in running.T.copy():
        found += column[rows] <= draws
    return found
