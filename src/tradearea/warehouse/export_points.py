"""The GeoPackage writer, and where each row of a table is on the map."""

from collections.abc import Collection
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
import pyarrow as pa

from tradearea.errors import counted
from tradearea.sql_text import quoted
from tradearea.warehouse.connection import Connection, relations
from tradearea.warehouse.export_formats import plain_columns


@dataclass(frozen=True)
class _Lookup:
    """A query with `lat`, `lon` and the `keys`, which has one row at most for each value of those."""

    query: str
    keys: tuple[str, ...]
    note: str


def write_geopackage(db: Connection, table: str, file: Path) -> list[str]:
    # GDAL is slow to load, and the other formats do not need it.
    import pyogrio
    import shapely

    columns = plain_columns(db, table)
    names = {name.lower() for name in columns}
    casts = ", ".join(f"{quoted(name)}::{kind} as {quoted(name)}" for name, kind in columns.items())
    rows = db.sql(f"select {casts} from {quoted(table)}").to_arrow_table()
    geometry = _unused("geom", names)
    options = {"layer": table, "driver": "GPKG", "layer_options": {"FID": _unused("fid", names)}}
    outlines = _outlines(rows)
    places, notes = _locate(db, rows) if outlines is None else (None, [])
    if outlines is not None:
        rows = rows.drop_columns("geometry").append_column(geometry, outlines)
        options |= {"geometry_name": geometry, "geometry_type": "MultiPolygon", "crs": "EPSG:4326"}
        options |= {"GEOMETRY_NAME": geometry}
    elif places is None:
        notes = [f"{table} has no location, so it is written as a table of attributes, with no points."]
    else:
        lat, lon = places
        # Geocoders write (0, 0) when they fail.
        is_placed = (np.abs(lat) <= 90) & np.isfinite(lon) & ((lat != 0) | (lon != 0))
        points = np.where(is_placed, shapely.to_wkb(shapely.points(lon, lat)), np.array(None))
        rows = rows.append_column(geometry, pa.array(points, pa.binary()))
        options |= {"geometry_name": geometry, "geometry_type": "Point", "crs": "EPSG:4326"}
        options |= {"GEOMETRY_NAME": geometry}
        if n_lost := int((~is_placed).sum()):
            notes.append(f"No point for {counted(n_lost, 'row')} whose location is unknown.")
    try:
        # In memory, since pyogrio takes `!` in a path for an archive, and GDAL misreports a full disk.
        pyogrio.write_arrow(rows, package := BytesIO(), **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from None
    file.write_bytes(package.getbuffer())
    return notes


def _outlines(rows: pa.Table) -> pa.Array | None:
    """The column `geometry` as WKB, if it holds nothing but WKT multipolygons in longitude and latitude."""
    import shapely

    if "geometry" not in rows.column_names or rows["geometry"].type not in (pa.string(), pa.large_string()):
        return None
    texts = rows["geometry"].to_numpy()
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    is_outline = shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON
    is_outline &= ~(np.abs(shapely.bounds(shapes)) > [180, 90, 180, 90]).any(axis=1)
    if is_outline.sum() < len(texts) - rows["geometry"].null_count or (len(texts) and not is_outline.any()):
        return None
    return pa.array(shapely.to_wkb(shapes), pa.binary())


def _locate(db: Connection, rows: pa.Table) -> tuple[tuple[np.ndarray, np.ndarray] | None, list[str]]:
    """Each row's latitude and longitude, NaN where unknown; None if the table has no location at all."""
    by_name = {name.lower(): rows[name] for name in rows.column_names}
    wanted: tuple[str, ...]
    if {"lat", "lon"} <= by_name.keys():
        wanted, source, notes = ("lat", "lon"), "exported", []
    elif lookup := _lookup(db, by_name):
        same = " and ".join(
            f"exported.{key}::varchar is not distinct from places.{key}::varchar" for key in lookup.keys
        )
        source = f"exported left join ({lookup.query}) as places on {same}"
        wanted, notes = lookup.keys, [lookup.note]
    else:
        return None, []
    db.register(
        "exported", pa.table({name: by_name[name] for name in wanted} | {"position": np.arange(len(rows))})
    )
    query = f"select try_cast(lat as double) as lat, try_cast(lon as double) as lon from {source} order by position"
    found = db.sql(query).to_arrow_table()
    db.unregister("exported")
    return (found["lat"].to_numpy(), found["lon"].to_numpy()), notes


def _lookup(db: Connection, columns: Collection[str]) -> _Lookup | None:
    """A store can move between periods, so its place is that of the row's period or model, if it has one."""
    tables = relations(db)
    # A trade area's row has a store too, but it is the tracts that make the area.
    is_of_area = "trade_area" in columns and "tract_id" in columns
    if "store_id" in columns and "stores" in tables and not is_of_area:
        note = "Each point is the row's store."
        of_models = (
            "select used.model, stores.store_id, stores.lat, stores.lon from model_stores as used join stores "
            "on stores.store_id = used.store_id and stores.period::varchar is not distinct from used.period"
        )
        if "period" in columns:
            return _Lookup("select store_id, period, lat, lon from stores", ("store_id", "period"), note)
        if "model" in columns and "model_stores" in tables:
            return _Lookup(of_models, ("model", "store_id"), note)
        if "merger" in columns and "mergers" in tables:
            of_mergers = f"select merger, store_id, lat, lon from mergers join ({of_models}) using (model)"
            return _Lookup(of_mergers, ("merger", "store_id"), note)
        latest = "qualify row_number() over (partition by store_id order by period desc) = 1"
        note = "Each point is the row's store, in its latest period if it has several."
        return _Lookup(f"select store_id, lat, lon from stores {latest}", ("store_id",), note)
    if "tract_id" in columns and "tracts" in tables:
        return _Lookup(
            "select tract_id, lat, lon from tracts", ("tract_id",), "Each point is the row's tract."
        )
    return None


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name
