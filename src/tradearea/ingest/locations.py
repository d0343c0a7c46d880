"""Gives a table `lat` and `lon`, from whichever form of location it has."""

import duckdb
import numpy as np
import pandas as pd
import shapely

from tradearea.errors import InputError
from tradearea.names import column_name
from tradearea.spatial.projection import WGS84, centroids, parse_crs, to_lat_lon
from tradearea.study.sources import Source

_LAT_LON, _X_Y, _GEOMETRY = ("lat", "lon"), ("x", "y"), ("geometry",)


def add_lat_lon(
    db: duckdb.DuckDBPyConnection, table: str, source: Source, section: str, own_crs: str | None
) -> None:
    """Does nothing if the table has no location. `own_crs` is that of a spatial file's geometry."""
    columns = db.table(table).columns
    form = _choose_form(columns, source)
    dropped = [name for name in ("geometry", "lat", "lon") if name in columns]
    if form == _LAT_LON:
        if "geometry" in columns:
            db.execute(f"alter table {table} drop column geometry")
        return
    rows = db.sql(f"select source_file, source_row, {', '.join(form)} from {table} order by all").df()
    crs = (own_crs if form == _GEOMETRY else None) or source.crs
    if form == _GEOMETRY:
        x, y = centroids(_shapes(rows, section), parse_crs(crs or WGS84).is_geographic)
    else:
        x, y = (rows[name].to_numpy(float, na_value=np.nan) for name in form)
    if crs is None and (form == _X_Y or np.nanmax(np.abs(np.r_[0, x, y])) > 360):
        raise InputError(
            f"{rows['source_file'][0]}: nothing says which coordinate system its {' and '.join(form)} are "
            "in. Set  "
            f'crs = "EPSG:27700"  (or the right code; "EPSG:4326" for degrees) under [inputs.{section}].'
        )
    # (0, 0) is what geocoders write when they fail, whatever the coordinate system.
    x = np.where((x == 0) & (y == 0), np.nan, x)
    if parse_crs(crs or WGS84).is_geographic:
        _require_degrees(rows, x, y, form, section)
    lat, lon = to_lat_lon(x, y, crs or WGS84)
    _require_plausible(rows, lat, lon, crs or WGS84, section)
    db.register("located", rows[["source_file", "source_row"]].assign(lat=lat, lon=lon))
    db.execute(
        f"create or replace temp table {table} as select {table}.* "
        f"{'exclude (' + ', '.join(dropped) + ')' if dropped else ''}, located.lat, located.lon "
        f"from {table} join located using (source_file, source_row)"
    )
    db.unregister("located")


def _choose_form(columns: list[str], source: Source) -> tuple[str, ...]:
    present = [form for form in (_LAT_LON, _GEOMETRY, _X_Y) if set(form) <= set(columns)]
    mapped = set(map(column_name, source.columns))
    named = [form for form in present if mapped.intersection(form)]
    # A crs says nothing about lat and lon, so it is there for x and y, or for a geometry that is named.
    if source.crs is not None and _X_Y in present and (_X_Y in named or _GEOMETRY not in named):
        return _X_Y
    # A form that the study names outranks one that the file merely has.
    return next(iter(named or present), _LAT_LON)


def _require_degrees(
    rows: pd.DataFrame, x: np.ndarray, y: np.ndarray, form: tuple[str, ...], section: str
) -> None:
    """Said here, because the remedies for lat and lon columns would not work on these forms."""
    outside = np.flatnonzero((np.abs(y) > 90) | (np.abs(x) > 180))
    if not len(outside):
        return
    i = outside[0]
    if max(abs(x[i]), abs(y[i])) > 360:
        remedy = f"If the numbers are projected, set their crs under [inputs.{section}]."
    elif form == _X_Y:
        remedy = f"x is the longitude. Correct it, or exchange x and y in columns under [inputs.{section}]."
    else:
        remedy = "Correct it. If the two are swapped, export the geometry again with the longitude first."
    raise InputError(
        f"{rows['source_file'][i]}, row {rows['source_row'][i]}: longitude {x[i]:.15g}, latitude "
        f"{y[i]:.15g} is not on Earth.\n{remedy}"
    )


def parse_shapes(written: pd.Series) -> np.ndarray:
    """From WKT or hexadecimal WKB; None for anything else."""
    text = written.astype("str").str.replace(r"^SRID=\d+;", "", regex=True).to_numpy(object, na_value=None)
    shapes = shapely.from_wkt(text, on_invalid="ignore")
    failed = pd.isna(shapes) & ~pd.isna(text)
    shapes[failed] = shapely.from_wkb(text[failed], on_invalid="ignore")
    return shapes


def _shapes(rows: pd.DataFrame, section: str) -> np.ndarray:
    shapes = parse_shapes(rows["geometry"])
    if (failed := pd.isna(shapes) & rows["geometry"].notna().to_numpy()).any():
        first = rows[failed].iloc[0]
        raise InputError(
            f'{first["source_file"]}, row {first["source_row"]}: geometry is "{first["geometry"][:60]}", '
            "which is "
            f"not WKT such as POINT (-93.6 41.6). Correct it, or name lat and lon under [inputs.{section}]."
        )
    return shapes


def _require_plausible(
    rows: pd.DataFrame, lat: np.ndarray, lon: np.ndarray, crs: str | int, section: str
) -> None:
    """Projected coordinates far outside the projection's own area mean the wrong crs, or x and y swapped."""
    system = parse_crs(crs)
    if system.is_geographic:
        return
    outside = np.isinf(lat) | np.isinf(lon)
    if area := system.area_of_use:
        span = (area.east - area.west) % 360 or 360
        outside |= (
            (lat < area.south - 10) | (lat > area.north + 10) | ((lon - area.west + 20) % 360 > span + 40)
        )
    if outside.any():
        first = rows[outside].iloc[0]
        raise InputError(
            f"{first['source_file']}, row {first['source_row']}: the location is far outside the area that "
            f"{system.name} covers. Correct it, or check crs and the order of x and y under "
            f"[inputs.{section}]."
        )
