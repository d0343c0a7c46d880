"""How far stores are from each other and from their customers, as store-centred areas measure it."""

from itertools import chain

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.spatial.sphere import arc, chord, search_tree, unit_vectors

_MOST_PAIRS, _BLOCK = 30_000_000, 1024


def stores_within(
    centres: pd.DataFrame, stores: pd.DataFrame, reach: np.ndarray, unit: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each centre's stores within its own reach: positions in the two frames, in order, and the distance."""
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
    centres: pd.DataFrame, stores: pd.DataFrame, most: int, unit: str
) -> tuple[np.ndarray, np.ndarray]:
    """A row for each centre: the distances of its `most` nearest stores, in order, and their positions."""
    ranks = np.arange(min(most, len(stores))) + 1
    chords, store = search_tree(unit_vectors(stores)).query(unit_vectors(centres), ranks)
    return arc(chords, unit), store


def customer_distances(
    tracts: pd.DataFrame, stores: pd.DataFrame, tract: np.ndarray, store: np.ndarray, unit: str
) -> np.ndarray:
    """Measured like `stores_within`, and not read from the choice sets, whose table may be in other units."""
    return arc(np.linalg.norm(unit_vectors(tracts)[tract] - unit_vectors(stores)[store], axis=1), unit)
