"""Places as the maps draw them: compact columns, region labels and H3 cells."""

from typing import Any

import numpy as np
import pandas as pd
from h3.api import basic_int as h3

from tradearea.report.source import Source
from tradearea.spatial.cells import cells
from tradearea.spatial.sphere import EARTH_RADIUS_KM

# With more places than this, a map shows H3 cells until it is zoomed in.
MOST_POINTS = 5000
_RESOLUTIONS = range(3, 9)
_MOST_CELLS = 5000
_SHORT = 2000
# What the warehouse calls tracts that have no region.
UNNAMED_REGIONS = ("(all)", "(none)")
# The tables whose tracts some map shows.
_MAPPED = ("model_tracts", "merger_tract_welfare")


def columns(frame: pd.DataFrame, **places: int) -> dict[str, Any]:
    """The frame as JSON columns, rounded to `places` decimals. Long ones are packed for the page's `dataOf`."""
    found: dict[str, Any] = {}
    for name, values in frame.round({"lat": 4, "lon": 4} | places).items():
        if values.dtype.kind == "f":
            values = values.where(np.isfinite(values))
        if len(values) > _SHORT and pd.api.types.is_string_dtype(values.dtype):
            found[str(name)] = _coded(values)
        elif len(values) > _SHORT and name in ("lat", "lon") and values.notna().all():
            scale = 10 ** places.get(str(name), 4)
            found[str(name)] = {
                "scale": scale,
                "steps": np.diff(np.round(scale * values), prepend=0).astype(int).tolist(),
            }
        else:
            found[str(name)] = _listed(values)
    return found


def western_edge(lon: np.ndarray) -> float:
    """The middle of the widest empty band of longitude. Maps are cut there, and not at the date line."""
    ordered = np.sort(lon)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(ordered[gaps.argmax()] + gaps.max() / 2 - 360)


def mapped_tracts(source: Source) -> pd.DataFrame:
    """The tracts that some map shows, in order of id."""
    mapped = [f"select tract_id, region from {table}" for table in _MAPPED if source.has(table)]
    if not (mapped and source.has("tracts")):
        kinds = {"tract_id": "str", "lat": float, "lon": float, "population": float, "region": "str"}
        return pd.DataFrame(columns=list(kinds)).astype(kinds)
    return source.frame(
        "select tract_id, lat, lon, population, m.region from tracts join (select tract_id, min(region) as region "
        f"from ({' union all '.join(mapped)}) group by tract_id) as m using (tract_id) order by tract_id"
    )


def _listed(values: pd.Series) -> list:
    if values.dtype.kind == "f" and (values.abs() < 2**53).all() and (values % 1 == 0).all():
        return values.astype(int).tolist()
    return values.astype(object).where(values.notna(), None).tolist()


def _coded(values: pd.Series) -> dict[str, Any] | list:
    """A column of text with few distinct values, each written once."""
    codes, distinct = pd.factorize(values)
    if not len(distinct):
        return {"blanks": len(values)}
    if 2 * len(distinct) > len(values):
        return _listed(values)
    return {"distinct": distinct.tolist(), "codes": codes.tolist()}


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
    """For each H3 cell: lat, lon, lat, lon... in thousandths of a degree, rounded to `places` decimals.

    Corners after the first are given from the first.
    """
    boundaries = [h3.cell_to_boundary(cell) for cell in numbers]
    sizes = np.array([len(each) for each in boundaries], int)
    corners = 1000 * np.array([corner for each in boundaries for corner in each]).reshape(-1, 2)
    starts = np.cumsum(sizes) - sizes
    firsts = corners[starts].round(places or 0)
    corners = (corners - np.repeat(firsts, sizes, axis=0)).round(places or 0)
    corners[starts] = firsts
    flat = corners.astype(int if places is None else float).ravel().tolist()
    return [
        flat[2 * start : 2 * (start + size)]
        for start, size in zip(starts.tolist(), sizes.tolist(), strict=True)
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
