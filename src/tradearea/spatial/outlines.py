"""Polygons for sets of places that are known only as points: the land that is nearest to one of the set."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyproj
import shapely

from tradearea.cython_ext import default_threads
from tradearea.spatial.sphere import EARTH_RADIUS_KM, unit_vectors

# Decimals of a degree: about 10 cm.
DECIMALS = 6
_AT_ONCE = 256


class Cells:
    """The Voronoi cells of `places`, each cut off `radius_km` from its place.

    They are drawn in a stereographic projection about the middle of the places. It keeps angles and circles,
    so however wide the map, neighbours' borders are where they would be on the sphere.
    """

    def __init__(self, places: pd.DataFrame, radius_km: float) -> None:
        x, y, z = unit_vectors(places).mean(axis=0)
        lat, self._lon = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        self._projection = pyproj.Proj(proj="stere", lat_0=lat, lon_0=self._lon, R=EARTH_RADIUS_KM)
        points = np.column_stack(self._projection(places["lon"].tolist(), places["lat"].tolist()))
        # Places within a metre of each other may share a cell.
        self._points, self._cell = np.unique(points.round(3), axis=0, return_inverse=True)
        self._radius = radius_km * (1 + (self._points**2).sum(axis=1) / (2 * EARTH_RADIUS_KM) ** 2)
        margin = 2 * self._radius.max()
        frame = shapely.box(*np.r_[self._points.min(axis=0) - margin, self._points.max(axis=0) + margin])
        diagram = shapely.voronoi_polygons(shapely.multipoints(self._points), extend_to=frame, ordered=True)
        self._cells = shapely.get_parts(diagram) if len(self._points) > 1 else np.array([frame])
        corners, cell = shapely.get_coordinates(self._cells, return_index=True)
        beyond = np.hypot(*(corners - self._points[cell]).T) > self._radius[cell]
        self._is_cut = np.bincount(cell, beyond, len(self._cells)) > 0
        self._is_sound = shapely.is_valid(self._cells)

    def outlines(self, sets: Sequence[np.ndarray]) -> np.ndarray:
        """For each set of rows of `places`, a valid multipolygon in longitude and latitude."""
        blocks = [sets[first : first + _AT_ONCE] for first in range(0, len(sets), _AT_ONCE)]
        with ThreadPoolExecutor(default_threads()) as pool:
            joined = pool.map(lambda block: np.array([self._join(rows) for rows in block]), blocks)
            return np.concatenate([np.empty(0, object), *map(self._in_degrees, joined)])

    def _join(self, rows: np.ndarray) -> shapely.Geometry:
        cells = np.unique(self._cell[rows])
        area = _dissolve(self._cells[cells], self._is_sound[cells].all())
        cut, whole = cells[self._is_cut[cells]], cells[~self._is_cut[cells]]
        if not len(cut):
            return area
        # Cutting each cell first would leave slivers where two circles meet a border.
        discs = shapely.buffer(shapely.points(self._points[cut]), self._radius[cut], quad_segs=8)
        inner = [_dissolve(self._cells[whole], self._is_sound[whole].all())] if len(whole) else []
        return shapely.intersection(area, shapely.union_all([*discs, *inner]))

    def _in_degrees(self, areas: np.ndarray) -> np.ndarray:
        def unproject(points: np.ndarray) -> np.ndarray:
            lon, lat = self._projection(points[:, 0], points[:, 1], inverse=True)
            return np.c_[(lon - self._lon + 180) % 360 - 180 + self._lon, lat].round(DECIMALS)

        areas = shapely.transform(areas, unproject)
        west, _, east, _ = shapely.bounds(areas).T
        for i in np.flatnonzero(~shapely.is_valid(areas) | (west < -180) | (east > 180)):
            areas[i] = repaired(areas[i])
        parts, owner = shapely.get_parts(areas, return_index=True)
        kept = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
        empty = np.full(len(areas), shapely.MultiPolygon(), object)
        return shapely.multipolygons(parts[kept], indices=owner[kept], out=empty)


def _dissolve(cells: np.ndarray, are_sound: bool) -> shapely.Geometry:
    """Dropping shared borders is ten times as quick as a union, but fails on the near ties of a regular grid."""
    if are_sound:
        try:
            if shapely.is_valid(area := shapely.coverage_union_all(cells)):
                return area
        except shapely.errors.GEOSException:
            pass
    return shapely.union_all(shapely.convex_hull(cells))


def repaired(area: shapely.Geometry) -> shapely.Geometry:
    """Valid after rounding, and cut in two at the date line."""
    area = shapely.make_valid(area, method="structure", keep_collapsed=False)
    turns = (
        shapely.transform(area, lambda points, by=by: points + np.array([by, 0])) for by in (-360, 0, 360)
    )
    pieces = shapely.get_parts(
        [shapely.intersection(turn, shapely.box(-180, -90, 180, 90)) for turn in turns]
    )
    return shapely.union_all(pieces[shapely.area(pieces) > 0], grid_size=10.0**-DECIMALS)
