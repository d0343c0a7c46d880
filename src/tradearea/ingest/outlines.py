"""Keeps the polygons of tracts for the maps. Every calculation uses a tract's point."""

import duckdb
import numpy as np
import pandas as pd
import shapely

from tradearea.errors import InputError
from tradearea.ingest.locations import parse_shapes
from tradearea.ingest.sheet import Sheet
from tradearea.spatial.projection import WGS84, to_lat_lon

# About five metres, in degrees.
_TOLERANCE = 5e-5
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def read_outlines(
    db: duckdb.DuckDBPyConnection, table: str, sheet: Sheet, crs: str | int | None
) -> pd.DataFrame:
    """The rows of a typed file that have a polygon, with it as WKT in WGS 84. It needs a `geometry` column."""
    tract_id = "tract_id" if "tract_id" in db.table(table).columns else "null"
    rows = db.sql(
        f"select {tract_id}::varchar as tract_id, source_file, source_row, geometry from {table}"
    ).df()
    position = rows["source_row"].to_numpy() - 1
    shapes = parse_shapes(rows["geometry"]) if sheet.shapes is None else sheet.shapes[position]
    is_polygon = np.isin(shapely.get_type_id(shapes), _POLYGONS) & ~shapely.is_empty(shapes)
    rows, shapes = rows[is_polygon], shapes[is_polygon]
    # Polygons beside a lat and lon need not be in any system that the study names.
    if rows.empty or (crs is None and not _are_degrees(shapes).all()):
        return rows.head(0)
    try:
        shapes = shapely.transform(
            shapes, lambda x, y: to_lat_lon(x, y, crs or WGS84)[::-1], interleaved=False
        )
    except InputError:
        return rows.head(0)
    rows, shapes = rows[_are_degrees(shapes)], shapes[_are_degrees(shapes)]
    return rows.assign(geometry=shapely.to_wkt(shapely.simplify(shapes, _TOLERANCE), rounding_precision=5))


def _are_degrees(shapes: np.ndarray) -> np.ndarray:
    return (np.abs(shapely.bounds(shapes)) <= [360, 90, 360, 90]).all(axis=1)


def by_tract(db: duckdb.DuckDBPyConnection, table: str, outlines: list[pd.DataFrame]) -> pd.DataFrame:
    """One outline for each tract of `table` that has any: that of its own row, or else of a joined file's."""
    if not any(map(len, outlines)):
        return pd.DataFrame(columns=["tract_id", "geometry"], dtype="str")
    db.register("outlines", pd.concat(outlines).astype({"tract_id": "str"}))
    found = db.sql(f"""
        with matched as (
            select t.tract_id, t.period, o.geometry, true as is_own
            from {table} as t join outlines as o using (source_file, source_row)
            union all
            select t.tract_id, t.period, o.geometry, false
            from {table} as t join outlines as o on o.tract_id = t.tract_id::varchar
        )
        select tract_id, first(geometry order by is_own desc, period desc, geometry) as geometry
        from matched where tract_id is not null group by tract_id order by tract_id""").df()
    db.unregister("outlines")
    return found
