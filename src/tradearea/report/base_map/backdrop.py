"""The data that all of a report's maps share."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
import shapely

from tradearea.report.base_map.box import Box, Focus, focus_on
from tradearea.report.base_map.land import data_versions, land_and_borders
from tradearea.report.base_map.packing import FINEST, packed, simplified
from tradearea.report.base_map.towns import towns
from tradearea.report.geography import UNNAMED_REGIONS, columns, mapped_tracts, western_edge
from tradearea.report.kept import kept
from tradearea.report.source import Source
from tradearea.report.stores import mapped_stores
from tradearea.spatial.sphere import EARTH_RADIUS_KM, KM_PER_UNIT

# The most corners that the page holds of each class of road, and of the tracts' outlines.
_ROADS = {"ferry": 2_000, "secondary": 40_000, "primary": 40_000, "trunk": 25_000, "motorway": 25_000}
_OUTLINES = 450_000


def start_backdrop(source: Source, pool: Executor) -> Callable[[], dict[str, Any]]:
    """Starts on the land, which is slow and needs no query. Call the result for the whole backdrop."""
    tracts, stores = mapped_tracts(source), mapped_stores(source)
    west = western_edge(np.r_[tracts["lon"], stores["lon"]])
    tracts, stores = (each.assign(lon=(each["lon"] - west) % 360 + west) for each in (tracts, stores))
    # A store far from every tract is on no map unless it has an area, and may just be misplaced.
    centres = source.frame("from merger_areas")["store_id"] if source.has("merger_areas") else []
    places = pd.concat([tracts, stores[stores["store_id"].isin(centres) | tracts.empty]])
    lat, lon = places[["lat", "lon"]].to_numpy(float).T
    box, focus = Box.round(lat, lon, 0.15).widened(west), focus_on(lat, lon)
    land = pool.submit(
        kept, source, "land", [box, focus, data_versions()], lambda: land_and_borders(box, focus)
    )
    return lambda: _backdrop(source, tracts, stores, west, box, focus, land.result())


def _backdrop(
    source: Source,
    tracts: pd.DataFrame,
    stores: pd.DataFrame,
    west: float,
    box: Box,
    focus: Focus,
    land: dict[str, Any],
) -> dict[str, Any]:
    named, from_gazetteer = towns(box, focus, stores)
    credits = ["GSHHG", *["US Census Bureau"] * ("counties" in land)]
    credits += ["GeoNames (CC BY 4.0)"] * from_gazetteer
    if source.has("road_network") and source.value("select from_osm from road_network"):
        credits.append("roads \N{COPYRIGHT SIGN} OpenStreetMap contributors")
    return {
        "west": west,
        "box": {"lon": [box.west, box.east], "lat": [box.north, box.south]},
        "unit": source.study.distance_unit,
        "earth_radius": EARTH_RADIUS_KM / KM_PER_UNIT[source.study.distance_unit],
        "credit": f"Base map: {', '.join(credits)}",
        "layers": land | _roads(source, box),
        "towns": columns(named, lat=3, lon=3),
        "regions": columns(_regions(tracts), lat=3, lon=3),
        "tracts": columns(tracts[["lat", "lon"]], lat=3, lon=3),
        "outlines": _outlines(source, tracts),
        "stores": columns(stores[["store_id", "label", "address", "chain", "owner", "lat", "lon"]]),
    }


def _regions(tracts: pd.DataFrame) -> pd.DataFrame:
    """A label for each region, the most populous first. A code, such as a county's, would tell a reader nothing."""
    named = tracts[~tracts["region"].isin(UNNAMED_REGIONS) & ~tracts["region"].str.isdigit()]
    labels = named.groupby("region").agg(
        lat=("lat", "median"), lon=("lon", "median"), n=("population", "sum")
    )
    labels = labels.sort_values("n", ascending=False, kind="stable")
    return labels.rename_axis("name").reset_index()[["name", "lat", "lon"]]


def _roads(source: Source, box: Box) -> dict[str, Any]:
    if not source.has("main_roads"):
        return {}
    roads = source.frame("from main_roads order by all")
    lines = shapely.from_wkt(roads["geometry"].to_numpy(object))
    return {kind: simplified(box.clip(lines[roads["road_class"] == kind]), n) for kind, n in _ROADS.items()}


def _outlines(source: Source, tracts: pd.DataFrame) -> dict[str, Any] | None:
    """In the order of `tracts`. A small tract keeps as many corners as a large one, since it is seen from nearer."""
    given = source.frame("from tract_outlines") if source.has("tract_outlines") else pd.DataFrame()
    if given.empty or tracts.empty:
        return None
    text = tracts["tract_id"].map(given.set_index("tract_id")["geometry"])
    shapes = shapely.from_wkt(text.to_numpy(object, na_value=None))
    size = np.sqrt(np.nan_to_num(shapely.area(shapes)))
    for fraction in (0.003, 0.01, 0.02, 0.04, 0.08, 0.15):
        shapes = shapely.simplify(shapes, np.maximum(FINEST, fraction * size), preserve_topology=False)
        if shapely.get_num_coordinates(shapes).sum() <= _OUTLINES:
            return packed(shapes) | {"tract_id": tracts["tract_id"].tolist()}
    return None
