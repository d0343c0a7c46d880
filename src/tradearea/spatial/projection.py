"""From projected coordinates and geometries to latitude and longitude."""

from functools import lru_cache

import numpy as np
import pyproj
import pyproj.network
import shapely

from tradearea.errors import InputError

WGS84 = "EPSG:4326"


def parse_crs(crs: str | int) -> pyproj.CRS:
    # PROJ can be set up to download files, such as datum grids, which would tell a server where the study is.
    pyproj.network.set_network_enabled(False)
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'crs = "{crs}" is not a known coordinate system. Give an EPSG code, such as "EPSG:27700".'
        ) from None


@lru_cache(maxsize=8)
def _transformer(crs: str | int) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(parse_crs(crs), WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f'The coordinate system "{str(crs)[:100]}" cannot be turned into latitude and longitude. It may need '
            'a grid file, and none is downloaded. Give an EPSG code, as in  crs = "EPSG:27700".'
        ) from None


def to_lat_lon(x: np.ndarray, y: np.ndarray, crs: str | int) -> tuple[np.ndarray, np.ndarray]:
    # A cached transformer does not pass through parse_crs.
    pyproj.network.set_network_enabled(False)
    lon, lat = _transformer(crs).transform(x.tolist(), y.tolist())
    unknown = np.isnan(x) | np.isnan(y)
    return np.where(unknown, np.nan, lat), np.where(unknown, np.nan, lon)


def centroids(geometries: np.ndarray, geographic: bool) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of each geometry's centroid; NaN for an empty or absent one."""
    geometries = np.where(shapely.is_empty(geometries), np.array(None), geometries)
    if not geographic:
        points = shapely.centroid(geometries)
        return shapely.get_x(points), shapely.get_y(points)
    # A shape that spans the date line would otherwise have its centroid on the far side of the Earth.
    west, _, east, _ = shapely.bounds(geometries).T
    split = (east - west > 180) & (west >= -180) & (east <= 180)
    geometries[split] = shapely.transform(geometries[split], lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
    x, y = centroids(geometries, geographic=False)
    return np.where(split & (x > 180), x - 360, x), y
