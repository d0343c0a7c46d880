"""Great-circle neighbours, through a k-d tree on unit vectors, so the date line and poles need no care."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from tradearea.cython_ext import default_threads

T = TypeVar("T")
EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"km": 1.0, "mi": 1.609344}
# Distances this close are equal. Rounding error is a thousand times smaller.
TIE_WIDTH = 1e-9
_BLOCK = 2048


def unit_vectors(places: pd.DataFrame) -> np.ndarray:
    lat, lon = np.radians(places["lat"].to_numpy(float)), np.radians(places["lon"].to_numpy(float))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def arc(chords: np.ndarray, unit: str) -> np.ndarray:
    return 2 * EARTH_RADIUS_KM / KM_PER_UNIT[unit] * np.arcsin(np.minimum(chords / 2, 1.0))


def chord(distance: float, unit: str) -> float:
    """The search radius that takes in every point at `distance` or less."""
    angle = (distance + TIE_WIDTH / 2) * KM_PER_UNIT[unit] / EARTH_RADIUS_KM
    return 2 * float(np.sin(angle / 2)) if angle < np.pi else np.inf


def search_tree(points: np.ndarray) -> cKDTree:
    # Splitting at midpoints builds it in half the time, and it is searched as quickly.
    return cKDTree(points, balanced_tree=False)


def neighbours(origins: np.ndarray, tree: cKDTree, reach: float) -> Iterator[tuple[slice, np.ndarray]]:
    """For each block of origins, the records (i in the block, j in the tree, chord v) within `reach`.

    Blocks are consecutive origins, and are searched fastest when those lie together.
    """
    for block in _blocks(origins):
        yield block, _within(origins[block], tree, reach)


def by_block(
    origins: np.ndarray, tree: cKDTree, reach: float, use: Callable[[np.ndarray, int], T]
) -> list[T]:
    """`use` on each block of `neighbours` and its number of origins, on several threads."""

    def search(block: slice) -> T:
        return use(_within(origins[block], tree, reach), block.stop - block.start)

    with ThreadPoolExecutor(default_threads()) as pool:
        return list(pool.map(search, _blocks(origins)))


def _blocks(origins: np.ndarray) -> list[slice]:
    return [slice(first, min(first + _BLOCK, len(origins))) for first in range(0, len(origins), _BLOCK)]


def _within(origins: np.ndarray, tree: cKDTree, reach: float) -> np.ndarray:
    return search_tree(origins).sparse_distance_matrix(tree, reach, output_type="ndarray")


def nearest(origins: pd.DataFrame, targets: pd.DataFrame, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """The distance to each origin's nearest target, and that target's position."""
    chords, position = search_tree(unit_vectors(targets)).query(unit_vectors(origins))
    return arc(chords, unit), position


def total_within(
    origins: pd.DataFrame, targets: pd.DataFrame, values: np.ndarray, radius: float, unit: str
) -> np.ndarray:
    """For each origin, the sum of `values` over the targets within `radius`."""
    totals, points = np.zeros(len(origins)), unit_vectors(origins)
    if len(origins) and len(targets):
        order = search_tree(points).indices
        sums = by_block(
            points[order],
            search_tree(unit_vectors(targets)),
            chord(radius, unit),
            lambda found, n: np.bincount(found["i"], values[found["j"]], n),
        )
        totals[order] = np.concatenate(sums)
    return totals
