"""Places as the maps draw them: compact columns, region labels and H3 cells."""

from typing import Any

import numpy as np
import pandas as pd
from h3.api import basic_int as h3

from tradearea.report.source import Source
from tradearea.spatial.cells import cells
from tradearea.spatial.sphere import EARTH_RADIUS_KM, KM_PER_UNIT

# With more places than this, a map shows H3 cells until it is zoomed in.
MOST_POINTS = 5000
_RESOLUTIONS = range(3, 9)
_MOST_CELLS = 5000
# What the warehouse calls tracts that have no region.
UNNAMED_REGIONS = ("(all)", "(none)")
# The tables whose tracts some map shows.
_MAPPED = ("model_tracts", "merger_tract_welfare")


def columns(frame: pd.DataFrame, **places: int) -> dict[str, list]:
    """The frame as JSON columns, rounded to `places` decimals."""
    found = {}
    for name, values in frame.round({"lat": 4, "lon": 4} | places).items():
        if values.dtype.kind == "f":
            values = values.where(np.isfinite(values))
        found[str(name)] = values.astype(object).where(values.notna(), None).tolist()
    return found


def western_edge(lon: np.ndarray) -> float:
    """The middle of the widest empty band of longitude. Maps are cut there, and not at the date line."""
    ordered = np.sort(lon)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(ordered[gaps.argmax()] + gaps.max() / 2 - 360)


def backdrop(source: Source) -> dict[str, Any] | None:
    """What all maps share: every tract as a dot, and a label for each region, the most populous first."""
    mapped = [f"select tract_id, region from {table}" for table in _MAPPED if source.has(table)]
    if mapped:
        tracts = source.frame(
            "select lat, lon, population, m.region from tracts join (select tract_id, min(region) as region "
            f"from ({' union all '.join(mapped)}) group by tract_id) as m using (tract_id) "
            "order by tract_id"
        )
    elif source.has("merger_areas"):
        # With no model, the parties' stores place the labels.
        tracts = source.frame(
            "select distinct lat, lon, 1 as population, region from merger_areas order by all"
        )
    else:
        return None
    if tracts.empty:
        return None
    west = western_edge(tracts["lon"].to_numpy())
    tracts["lon"] = (tracts["lon"] - west) % 360 + west
    named = tracts[~tracts["region"].isin(UNNAMED_REGIONS)]
    labels = named.groupby("region", as_index=False).agg(
        lat=("lat", "median"), lon=("lon", "median"), population=("population", "sum")
    )
    labels = labels.sort_values("population", ascending=False, kind="stable")
    return {
        "west": west,
        "unit": source.study.distance_unit,
        "earth_radius": EARTH_RADIUS_KM / KM_PER_UNIT[source.study.distance_unit],
        "tracts": columns(tracts[["lat", "lon"]], lat=3, lon=3),
        "regions": columns(labels[["region", "lat", "lon"]]),
    }


def cell_levels(places: pd.DataFrame, amounts: pd.DataFrame) -> list[dict[str, Any]]:
    """The sums of `amounts` in H3 cells, from coarse to as fine as still gathers places together."""
    levels: list[dict[str, Any]] = []
    if places.empty:
        return levels
    for resolution in _RESOLUTIONS:
        sums = amounts.groupby(cells(places, resolution)).sum()
        if levels and len(sums) > min(_MOST_CELLS, len(places) / 2):
            break
        edge = h3.average_hexagon_edge_length(resolution, "km") / EARTH_RADIUS_KM
        # An edge is in radians.
        levels.append({"edge": edge, "outline": outlines(sums.index.tolist()), **columns(sums.round(4))})
    return levels


def outlines(numbers: list[int], places: int | None = None) -> list[list[float]]:
    """For each H3 cell: lat, lon, lat, lon... in thousandths of a degree, rounded to `places` decimals."""
    return [
        [round(degrees * 1000, places) for corner in h3.cell_to_boundary(cell) for degrees in corner]
        for cell in numbers
    ]


def best_in_cells(ranked: pd.DataFrame, most: int) -> tuple[pd.DataFrame, list[list[float]]]:
    """The first of the `ranked` cells in each hexagon, and the outlines, at the finest size that gives `most`."""
    numbers = [int(cell, 16) for cell in ranked["cell"]]
    resolution = max(map(h3.get_resolution, numbers))
    while len(numbers) > most:
        resolution -= 1
        parents = pd.Series([h3.cell_to_parent(n, min(resolution, h3.get_resolution(n))) for n in numbers])
        first = ~parents.duplicated().to_numpy()
        ranked, numbers = ranked[first], parents[first].tolist()
    return ranked, outlines(numbers, 2 if resolution > 7 else None)
