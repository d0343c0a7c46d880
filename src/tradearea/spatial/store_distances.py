"""How far stores are from each other and from their customers, as store-centred areas measure it."""

from itertools import chain

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.spatial.roads.graph import minutes_of
from tradearea.spatial.roads.network import Network, gathered
from tradearea.spatial.sphere import arc, chord, search_tree, unit_vectors

# A unit of great-circle distance, or roads, on which distances are the minutes of a drive to the centre.
Measure = str | Network
_MOST_PAIRS, _BLOCK = 30_000_000, 1024


def unit_name(unit: Measure) -> str:
    return "minutes" if isinstance(unit, Network) else unit


def stores_within(
    centres: pd.DataFrame, stores: pd.DataFrame, reach: np.ndarray, unit: Measure
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each centre's stores within its own reach: positions in the two frames, in order, and the distance."""
    if isinstance(unit, Network):
        centre, store, minutes = _drives(centres, stores, unit, reach)
        order = np.lexsort((store, centre))
        return centre[order], store[order], minutes[order]
    origins, points = unit_vectors(centres), unit_vectors(stores)
    tree, chords = search_tree(points), np.array([chord(each, unit) for each in reach])
    sizes = tree.query_ball_point(origins, chords, return_length=True)
    if sizes.sum() > _MOST_PAIRS:
        raise InputError(
            f"The areas would hold {sizes.mean():,.0f} stores each, and {sizes.sum():,} in all. Lower their "
            f"reach, which is in {unit}."
        )
    centre, start = np.repeat(np.arange(len(origins), dtype=np.int32), sizes), np.r_[0, np.cumsum(sizes)]
    store, distance = np.empty(len(centre), np.int32), np.empty(len(centre))
    for first in range(0, len(origins), _BLOCK):
        last = min(first + _BLOCK, len(origins))
        found = tree.query_ball_point(origins[first:last], chords[first:last], return_sorted=True)
        pairs = slice(start[first], start[last])
        store[pairs] = np.fromiter(chain.from_iterable(found), np.int32)
        distance[pairs] = arc(np.linalg.norm(origins[centre[pairs]] - points[store[pairs]], axis=1), unit)
    return centre, store, distance


def nearest_stores(
    centres: pd.DataFrame, stores: pd.DataFrame, most: int, unit: Measure
) -> tuple[np.ndarray, np.ndarray]:
    """A row for each centre: the distances of its `most` nearest stores, in order, and their positions."""
    ranks = np.arange(min(most, len(stores))) + 1
    if isinstance(unit, Network):
        centre, store, minutes = _drives(centres, stores, unit, np.inf, most)
        rank = np.arange(len(centre)) - np.searchsorted(centre, centre)
        # Where too few stores can be reached, the rest are at no known distance.
        times, found = np.full((len(centres), len(ranks)), np.nan), np.zeros((len(centres), len(ranks)), int)
        kept = rank < len(ranks)
        times[centre[kept], rank[kept]], found[centre[kept], rank[kept]] = minutes[kept], store[kept]
        return times, found
    chords, store = search_tree(unit_vectors(stores)).query(unit_vectors(centres), ranks)
    return arc(chords, unit), store


def customer_distances(
    tracts: pd.DataFrame, stores: pd.DataFrame, tract: np.ndarray, store: np.ndarray, unit: Measure
) -> np.ndarray:
    """Measured like `stores_within`, and not read from the choice sets, whose table may be in other units."""
    if isinstance(unit, Network):
        return _customer_minutes(tracts, stores, tract, store, unit)
    return arc(np.linalg.norm(unit_vectors(tracts)[tract] - unit_vectors(stores)[store], axis=1), unit)


def _drives(
    centres: pd.DataFrame,
    starts: pd.DataFrame,
    network: Network,
    minutes: float | np.ndarray,
    most: int | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    found = network.search(network.spots(centres), network.spots(starts), minutes, most, backwards=True)
    centre, start, cost = gathered(found, "Lower the areas' reach, which is in minutes.")
    return centre, start, minutes_of(cost)


def _customer_minutes(
    tracts: pd.DataFrame, stores: pd.DataFrame, tract: np.ndarray, store: np.ndarray, network: Network
) -> np.ndarray:
    """A store's search is widened until it has reached all of its customers, or every road."""
    minutes = np.full(len(tract), np.inf)
    for limit in (30.0, 90.0, 270.0, np.inf):
        if not len(left := np.flatnonzero(np.isinf(minutes))):
            break
        centres, centre_of = np.unique(store[left], return_inverse=True)
        centre, start, found = _drives(stores.iloc[centres], tracts, network, limit)
        at = pd.Index(centre.astype(np.int64) * len(tracts) + start).get_indexer(
            centre_of * len(tracts) + tract[left]
        )
        minutes[left[at >= 0]] = found[at[at >= 0]]
    return minutes
