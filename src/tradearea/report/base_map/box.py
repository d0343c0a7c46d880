"""The part of the Earth that a report's maps cover."""

from typing import NamedTuple

import numpy as np
import shapely

# Cells of half a degree, by number: where the maps keep their detail.
Focus = tuple[int, ...]
_COLUMNS = 720


def cells_of(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    return (np.floor(2 * lat) * _COLUMNS + np.floor(2 * lon) % _COLUMNS).astype(int)


def focus_on(lat: np.ndarray, lon: np.ndarray) -> Focus:
    """The cells that hold the places, and their neighbours."""
    steps = (-0.5, 0, 0.5)
    return tuple(np.unique([cells_of(lat + up, lon + across) for up in steps for across in steps]).tolist())


class Box(NamedTuple):
    """In degrees. Longitudes run on past 180, so that a box can span the date line."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def round(cls, lat: np.ndarray, lon: np.ndarray, margin: float) -> "Box":
        """The places and at least `margin` beyond them, to a quarter of a degree."""
        low = np.floor(4 * (np.array([lon.min(), lat.min()]) - margin)) / 4
        high = np.ceil(4 * (np.array([lon.max(), lat.max()]) + margin)) / 4
        return cls(*map(float, (*low, *high)))

    def widened(self, edge: float) -> "Box":
        """What a wide or a square map of this box shows, and some more. Maps are cut at the longitude `edge`."""
        stretch = 1 / np.cos(np.radians(min(75, abs(self.south + self.north) / 2)))
        wide, tall = self.east - self.west, self.north - self.south
        across = max(0.3 * wide, 1.25 * tall * stretch - wide / 2, 0.5)
        up = max(0.3 * tall, 0.65 * wide / stretch - tall / 2, 0.5)
        return Box(
            max(self.west - across, edge + 0.1),
            max(self.south - up, -85),
            min(self.east + across, edge + 359.9),
            min(self.north + up, 85),
        )

    def turns(self) -> list[tuple[float, "Box"]]:
        """Its parts between -180 and 180, each with what to add to a longitude there."""
        parts = [
            (turn, self._replace(west=max(self.west - turn, -180), east=min(self.east - turn, 180)))
            for turn in (-720.0, -360.0, 0.0, 360.0)
        ]
        return [(turn, part) for turn, part in parts if part.west < part.east]

    def holds(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return (lat >= self.south) & (lat <= self.north) & ((lon - self.west) % 360 <= self.east - self.west)

    def clip(self, lines: np.ndarray) -> np.ndarray:
        """The pieces of the lines that are inside, in this box's longitudes."""
        found = [_moved(shapely.clip_by_rect(lines, *part), turn) for turn, part in self.turns()]
        return shapely.get_parts(np.concatenate(found))

    def squeeze(self, rings: np.ndarray) -> np.ndarray:
        """The rings with every outside corner moved to the edge. Filled, they cover the same part of the box."""

        def inside(part: Box) -> np.ndarray:
            return shapely.transform(rings, lambda xy: np.clip(xy, part[:2], part[2:]))

        return np.concatenate([_moved(inside(part), turn) for turn, part in self.turns()])


def _moved(shapes: np.ndarray, east: float) -> np.ndarray:
    return shapely.transform(shapes, lambda xy: np.add(xy, [east, 0]))
