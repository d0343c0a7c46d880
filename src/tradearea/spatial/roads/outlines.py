"""Shapes from the graph: isochrones, and the main roads for a map."""

from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd
import shapely

from tradearea.parallel.workers import spread
from tradearea.spatial.outlines import DECIMALS, repaired
from tradearea.spatial.roads.graph import (
    CELLS_PER_DEGREE,
    DEGREES,
    LONGEST_METRES,
    MAIN_CLASSES,
    METRES_PER_DEGREE,
    Graph,
    consecutive,
    minutes_of,
    wrapped,
)
from tradearea.spatial.roads.network import Network
from tradearea.spatial.roads.search import search, workers_for
from tradearea.spatial.roads.snapping import Spots

# An isochrone takes in land up to this far from a road. It is drawn on this many pixels across, of at least this size.
_MARGIN_METRES, _PIXELS, _FINEST_METRES = 1000.0, 400, 20.0
_ROAD_TOLERANCE = 30 / METRES_PER_DEGREE


def isochrones(
    network: Network,
    places: pd.DataFrame,
    minutes: Sequence[float],
    progress: Callable[[str], None] = lambda _: None,
) -> pd.DataFrame:
    """A row of `places` for each of `minutes`, with the land from whose nearest road it is reached in time.

    A hull round the junctions would span a river that has no bridge. A place with no road has no row.
    """
    graph, spots, times = network.graph, network.spots(places), sorted(set(minutes))
    centres, rows = places[["lon", "lat"]].to_numpy(float), np.flatnonzero(spots.link >= 0)

    jobs = [(centres[row], spots[row : row + 1]) for row in rows]
    workers = workers_for(len(jobs), network.workers)
    drawn = spread(_draw, (graph, times), jobs, workers, lambda text: progress(f"{text} stores"))
    shapes = [shape for found in drawn for shape in found]
    repeated = places.iloc[np.repeat(rows, len(times))].reset_index(drop=True)
    return repeated.assign(minutes=np.tile(times, len(rows)), geometry=np.array(shapes, object))


def _draw(shared: tuple[Graph, list[float]], place: tuple[np.ndarray, Spots]) -> list[shapely.Geometry]:
    (graph, times), (centre, spot) = shared, place
    [(_, junction, cost)] = search(graph, spot, None, times[-1], backwards=True)
    order = np.argsort(junction)
    reached = _Reached(graph, centre, spot, junction[order], cost[order])
    # Each time has its own pixels, so a wider area could miss a sliver of a narrower one.
    return [_polygons(area) for area in accumulate(map(reached.outline, times), shapely.union)]


def _polygons(area: shapely.Geometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shapely.set_precision(area, 10.0**-DECIMALS))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


class _Reached:
    """One search's junctions, in order of number. Plane coordinates are metres east and north of the centre."""

    def __init__(
        self, graph: Graph, centre: np.ndarray, spot: Spots, junction: np.ndarray, cost: np.ndarray
    ) -> None:
        self._graph, self._centre, self._spot = graph, centre, spot
        self._junction, self._minutes = np.r_[junction, graph.n_junctions], np.r_[minutes_of(cost), np.inf]
        self._scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(centre[1])), 1.0])

    def outline(self, minutes: float) -> shapely.Geometry:
        graph, link = self._graph, self._spot.link[0]
        inside = graph.junction_points[self._junction[self._minutes <= minutes]]
        own = graph.points[graph.first_point[link] : graph.first_point[link + 1]]
        known = self._plane(np.r_[inside, own])
        low, high = known.min(axis=0), known.max(axis=0)
        # Roads run on past the last junction, so the frame grows until nothing at its edge is reached.
        margin = 2 * _MARGIN_METRES
        while True:
            mask, pixel = self._mask(low - margin, high + margin, minutes)
            if not (mask[[0, -1]].any() or mask[:, [0, -1]].any()):
                break
            margin *= 3
        row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
        area = shapely.union_all(shapely.box(row[::2], column[::2], row[::2] + 1, column[1::2]))
        area = shapely.transform(
            shapely.simplify(area, 0.75),
            lambda xy: ((xy * pixel + low - margin) / self._scale + self._centre).round(DECIMALS),
        )
        return area if area.is_valid and np.abs(shapely.bounds(area)[::2]).max() <= 180 else repaired(area)

    def _mask(self, low: np.ndarray, high: np.ndarray, minutes: float) -> tuple[np.ndarray, float]:
        graph, pixel = self._graph, max((high - low).max() / _PIXELS, _FINEST_METRES)
        segment = self._segments(low - LONGEST_METRES, high + LONGEST_METRES)
        start, end = self._plane(graph.points[segment]), self._plane(graph.points[segment + 1])
        sizes = np.ceil(np.hypot(*(end - start).T) / pixel).astype(int)
        each = np.repeat(np.arange(len(segment)), sizes)
        share = (consecutive(np.zeros(len(sizes), int), sizes) + 0.5) / sizes[each]
        along = graph.along[segment][each] * (1 - share) + graph.along[segment + 1][each] * share
        is_reached = self._minutes_from(graph.link_of(segment)[each], along) <= minutes
        shape = np.ceil((high - low) / pixel).astype(int)
        at = np.floor((start[each] + (end - start)[each] * share[:, None] - low) / pixel).astype(int)
        kept = ((at >= 0) & (at < shape)).all(axis=1)
        flat = np.ravel_multi_index(tuple(at[kept].T), shape)
        n, n_reached = (np.bincount(flat, w, shape.prod()).reshape(shape) for w in (None, is_reached[kept]))
        from scipy import ndimage

        gap, nearest = ndimage.distance_transform_edt(n == 0, return_indices=True)
        is_inside = (2 * n_reached >= n) & (n > 0)
        return is_inside[tuple(nearest)] & (gap * pixel <= max(_MARGIN_METRES, pixel)), pixel

    def _minutes_from(self, link: np.ndarray, along: np.ndarray) -> np.ndarray:
        ends, (forwards, backwards) = self._graph.ends[link], self._graph.seconds[link].T / 60
        at = np.searchsorted(self._junction, ends)
        first, second = np.where(self._junction[at] == ends, self._minutes[at], np.inf).T
        ahead = self._spot.along[0] - along
        # None of a road that is closed one way is 0 times infinity, which fmin passes over.
        with np.errstate(invalid="ignore"):
            direct = np.where(ahead > 0, forwards, backwards) * np.abs(ahead)
            by_ends = np.fmin(first + along * backwards, second + (1 - along) * forwards)
        return np.fmin(by_ends, np.where(link == self._spot.link[0], direct, np.inf))

    def _segments(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        graph, width = self._graph, 360 * CELLS_PER_DEGREE
        corners = np.array([low, high]) / self._scale + self._centre + np.array([180, 90])
        (west, south), (east, north) = np.floor(corners * CELLS_PER_DEGREE).astype(np.int64)
        rows, found = np.arange(south, north + 1) * width, []
        indexes = [(graph.core_cells, graph.core_segments), (graph.stray_cells, graph.stray_segments)]
        for cells, segments in indexes[: 1 + bool(self._spot.is_stray[0])]:
            for turn in (-width, 0, width):
                first, last = (
                    np.searchsorted(cells, rows + np.clip(x + turn, 0, width)) for x in (west, east + 1)
                )
                found.append(segments[consecutive(first, last - first)])
        return np.concatenate(found)

    def _plane(self, points: np.ndarray) -> np.ndarray:
        return wrapped(points * DEGREES - self._centre) * self._scale


def main_roads(graph: Graph) -> pd.DataFrame:
    """One row for each unbroken stretch of one of MAIN_CLASSES, simplified to about 30 metres."""
    found: list[pd.DataFrame] = [pd.DataFrame({"road_class": [], "geometry": []})]
    for number, name in enumerate(MAIN_CLASSES):
        if len(links := np.flatnonzero(graph.main_class == number)):
            sizes = graph.first_point[links + 1] - graph.first_point[links]
            points = graph.points[consecutive(graph.first_point[links], sizes)] * DEGREES
            lines = shapely.linestrings(points, indices=np.repeat(np.arange(len(links)), sizes))
            # A link across the date line would be drawn round the world.
            lines = lines[shapely.length(lines) < 180]
            lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
            found.append(
                pd.DataFrame({"road_class": name, "geometry": shapely.simplify(lines, _ROAD_TOLERANCE)})
            )
    return pd.concat(found[1:] or found, ignore_index=True)
