"""The road graph: junctions, the links between them, and an index of where the links run."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from tradearea.spatial.sphere import EARTH_RADIUS_KM

METRES_PER_DEGREE = 1000 * EARTH_RADIUS_KM * np.pi / 180
# Coordinates are whole numbers of this many degrees, as in OpenStreetMap.
DEGREES = 1e-7
CELLS_PER_DEGREE = 400
# No segment in the index is longer, so a nearby segment starts in a nearby cell.
LONGEST_METRES = 200.0
# A cost is milliseconds in its high bits and decimetres in its low ones. One sum then carries both, is exact in
# any order, and picks the shorter of two routes that are equally quick.
LENGTH_BITS = 32
LENGTH_MASK = (1 << LENGTH_BITS) - 1
_MOST_MILLISECONDS = 2**29
# The classes that maps draw, most important first.
MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "ferry")


@dataclass(frozen=True)
class Graph:
    # By link: its two junctions; the seconds from the first to the second and back, infinite against a one-way
    # street; its length; and its position in MAIN_CLASSES, or -1.
    ends: np.ndarray
    seconds: np.ndarray
    metres: np.ndarray
    main_class: np.ndarray
    # By link: which of the unconnected parts of the network has it.
    part: np.ndarray
    # By part, its number of junctions, and by junction, where it is.
    part_sizes: np.ndarray
    junction_points: np.ndarray
    # Link `k` runs through `points[first_point[k]:first_point[k + 1]]`, each this fraction of the way `along` it.
    first_point: np.ndarray
    points: np.ndarray
    along: np.ndarray
    # The segments where a trip can start, sorted by cell: on large networks that can be driven round, and elsewhere.
    core_cells: np.ndarray
    core_segments: np.ndarray
    stray_cells: np.ndarray
    stray_segments: np.ndarray
    # The arcs that leave junction `j` are `out_start[j]:out_start[j + 1]`, and likewise those that arrive.
    out_start: np.ndarray
    out_head: np.ndarray
    out_cost: np.ndarray
    in_start: np.ndarray
    in_head: np.ndarray
    in_cost: np.ndarray
    # West, south, east and north, in degrees.
    bounds: np.ndarray

    @property
    def n_junctions(self) -> int:
        return len(self.out_start) - 1

    def arcs(self, backwards: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if backwards:
            return self.in_start, self.in_head, self.in_cost
        return self.out_start, self.out_head, self.out_cost

    def link_of(self, point: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.first_point, point.astype(self.first_point.dtype), side="right") - 1

    def save(self, folder: Path) -> None:
        for each in fields(self):
            np.save(folder / f"{each.name}.npy", getattr(self, each.name))

    @classmethod
    def load(cls, folder: Path) -> "Graph":
        """Maps the files, so that only the parts that are searched are read."""
        return cls(*(np.asarray(np.load(folder / f"{each.name}.npy", mmap_mode="r")) for each in fields(cls)))


def cost_of(seconds: np.ndarray, metres: np.ndarray) -> np.ndarray:
    milliseconds = np.rint(np.minimum(np.asarray(seconds, float) * 1000, _MOST_MILLISECONDS)).astype(np.int64)
    return milliseconds << LENGTH_BITS | np.rint(np.asarray(metres, float) * 10).astype(np.int64)


def limit_of(minutes: np.ndarray) -> np.ndarray:
    """The greatest cost of a trip that takes no longer."""
    milliseconds = np.floor(np.minimum(minutes * 60_000 + 1e-6, _MOST_MILLISECONDS - 1)).astype(np.int64)
    return milliseconds << LENGTH_BITS | LENGTH_MASK


def minutes_of(cost: np.ndarray) -> np.ndarray:
    return (cost >> LENGTH_BITS) / 60_000


def kilometres_of(cost: np.ndarray) -> np.ndarray:
    return (cost & LENGTH_MASK) / 10_000


def cell_of(points: np.ndarray) -> np.ndarray:
    size, width = round(1 / DEGREES / CELLS_PER_DEGREE), 360 * CELLS_PER_DEGREE
    column, row = points[:, 0] // size + width // 2, points[:, 1] // size + width // 4
    return row.astype(np.int64) * width + column % width


def offsets(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Metres east and north from each point to another that is near it."""
    east = wrapped((end[:, 0].astype(float) - start[:, 0]) * DEGREES)
    east *= np.cos(np.radians((end[:, 1].astype(float) + start[:, 1]) * (DEGREES / 2))) * METRES_PER_DEGREE
    return east, (end[:, 1].astype(float) - start[:, 1]) * (DEGREES * METRES_PER_DEGREE)


def wrapped(degrees: np.ndarray) -> np.ndarray:
    return degrees - 360 * np.rint(degrees / 360)


def consecutive(first: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """`first[0], first[0] + 1, ...` for `sizes[0]` numbers, and then the same for each of the others."""
    return np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
