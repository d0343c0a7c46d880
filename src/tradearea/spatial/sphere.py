"""Great-circle neighbours, through a k-d tree on unit vectors, so the date line and poles need no care."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"km": 1.0, "mi": 1.609344}
# Distances this close are equal. Rounding error is a thousand times smaller.
TIE_WIDTH = 1e-9
_BLOCK = 4096


def unit_vectors(places: pd.DataFrame) -> np.ndarray:
    lat, lon = np.radians(places["lat"].to_numpy(float)), np.radians(places["lon"].to_numpy(float))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def arc(chords: np.ndarray, unit: str) -> np.ndarray:
    return 2 * EARTH_RADIUS_KM / KM_PER_UNIT[unit] * np.arcsin(np.minimum(chords / 2, 1.0))


def chord(distance: float, unit: str) -> float:
    """The search radius that takes in every point at `distance` or less."""
    angle = (distance + TIE_WIDTH / 2) * KM_PER_UNIT[unit] / EARTH_RADIUS_KM
    return 2 * float(np.sin(angle / 2)) if angle < np.pi else np.inf


def neighbours(origins: np.ndarray, tree: cKDTree, reach: float) -> Iterator[tuple[slice, np.ndarray]]:
    """For each block of origins, the records (i in the block, j in the tree, chord v) within `reach`."""
    for first in range(0, len(origins), _BLOCK):
        block = slice(first, min(first + _BLOCK, len(origins)))
        yield block, cKDTree(origins[block]).sparse_distance_matrix(tree, reach, output_type="ndarray")


def nearest(origins: pd.DataFrame, targets: pd.DataFrame, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """The distance to each origin's nearest target, and that target's position."""
    chords, position = cKDTree(unit_vectors(targets)).query(unit_vectors(origins))
    return arc(chords, unit), position


def total_within(
    origins: pd.DataFrame, targets: pd.DataFrame, values: np.ndarray, radius: float, unit: str
) -> np.ndarray:
    """For each origin, the sum of `values` over the targets within `radius`."""
    totals = np.zeros(len(origins))
    for block, found in neighbours(
        unit_vectors(origins), cKDTree(unit_vectors(targets)), chord(radius, unit)
    ):
        totals[block] = np.bincount(found["i"], values[found["j"]], block.stop - block.start)
    return totals
