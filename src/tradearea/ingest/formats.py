"""Opens a file as one or more sheets, by what it contains and not by what it is called."""

import bz2
import errno
import gzip
import json
import lzma
import shutil
import zipfile
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime, time
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import shapely

from tradearea.errors import InputError, listing, suggestion
from tradearea.ingest.delimited import read_delimited
from tradearea.ingest.sheet import Sheet, empty_file, find_header, numbered
from tradearea.ingest.unpacking import Unpacker
from tradearea.spatial.projection import WGS84, centroids, parse_crs
from tradearea.study.files import is_data_file
from tradearea.study.schema import Source

_COMPRESSED: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_HAVE_SHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".gpkg")
_SPATIAL = (".gpkg", ".shp", ".geojson", ".json", ".fgb")


def open_sheets(
    file: Path, label: str, source: Source, wanted: Collection[str], scratch: Path
) -> Iterator[Sheet]:
    """`wanted` holds the column names to look for, by which headers and worksheets are found."""
    try:
        yield from _open(file, label, source, wanted, Unpacker(file, label, scratch))
    except InputError:
        raise
    except PermissionError:
        raise InputError(
            f"{label} cannot be opened: permission denied. Close it, or allow reading."
        ) from None
    except Exception as error:
        # Every reader has its own exceptions for a damaged file. A full disk is not the file's fault.
        if isinstance(error, MemoryError | ImportError) or getattr(error, "errno", None) in _DISK_FULL:
            raise
        raise unreadable(label, error) from None


def unreadable(label: str, error: Exception) -> InputError:
    cause = str(error).split("\n")[0][:300]
    return InputError(f"{label} cannot be read: {cause}. It may be damaged or half copied. Export it again.")


def _open(
    file: Path, label: str, source: Source, wanted: Collection[str], unpacker: Unpacker
) -> Iterator[Sheet]:
    with file.open("rb") as stream:
        head = stream.read(16)
    suffix = file.suffix.lower()
    if not head:
        raise empty_file(label)
    if opener := next((opener for magic, opener in _COMPRESSED.items() if head.startswith(magic)), None):
        plain = unpacker.decompress(file, opener)
        yield from _open(plain, label, source, wanted, unpacker)
        plain.unlink()
    elif head.startswith(b"\xd0\xcf\x11\xe0") or (head.startswith(b"PK\x03") and _is_workbook(file)):
        if head.startswith(b"PK"):
            unpacker.spend_on_zip(file)
        yield _workbook(file, label, source, wanted)
    elif head.startswith(b"PK\x03"):
        yield from _archive(file, label, source, wanted, unpacker)
    elif head.startswith(b"PAR1"):
        shape = pyarrow.parquet.read_metadata(file)
        unpacker.spend(shape.num_rows * shape.num_columns)
        yield _parquet(file, label, source)
    elif head.startswith(b"<stata_dta>") or suffix == ".dta":
        yield _from_frame(pd.read_stata(file), label)
    elif suffix in _SPATIAL or head.startswith(b"SQLite"):
        yield _spatial(file, label, source)
    else:
        yield read_delimited(file, label, source, wanted)


def _is_workbook(file: Path) -> bool:
    with zipfile.ZipFile(file) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def _archive(
    file: Path, label: str, source: Source, wanted: Collection[str], unpacker: Unpacker
) -> Iterator[Sheet]:
    folder = unpacker.extract(file)
    members = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    if len(members) != 1 or Path(members[0]).suffix:
        members = [m for m in members if is_data_file(Path(m)) and not m.endswith(".zip")]
    if source.sheet in members:
        members, source = [source.sheet], source.model_copy(update={"sheet": None})
    elif source.sheet and not any(member.lower().endswith(_HAVE_SHEETS) for member in members):
        raise InputError(f'{label} has no file "{source.sheet}". {suggestion(source.sheet, members)}')
    if not members:
        raise InputError(f"{label} holds no data file. Put a CSV, Parquet, Excel or spatial file in it.")
    for member in members:
        yield from _open(folder / member, f"{label}/{member}", source, wanted, unpacker)
    shutil.rmtree(folder)


def _workbook(file: Path, label: str, source: Source, wanted: Collection[str]) -> Sheet:
    from python_calamine import CalamineWorkbook

    with file.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    if source.sheet is not None and source.sheet not in book.sheet_names:
        raise InputError(
            f'{label} has no sheet "{source.sheet}". {suggestion(source.sheet, book.sheet_names)}'
        )
    found = {}
    for name in [source.sheet] if source.sheet else book.sheet_names:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if rows := [[_cell_text(cell, source.decimal or ".") for cell in row] for row in cells]:
            found[name] = (rows, *find_header(rows[:200], wanted, source.header_row))
    if not found:
        raise empty_file(label)
    most = max(hits for _, _, hits in found.values())
    best = [name for name, (_, _, hits) in found.items() if hits == most]
    if len(best) > 1:
        raise InputError(
            f'{label} has several sheets that could be the data: {listing(best)}. Set  sheet = "{best[0]}"  '
            "under its input."
        )
    rows, position, _ = found[best[0]]
    columns = [pa.array([row[i] for row in rows[position + 1 :]], pa.string()) for i in range(len(rows[0]))]
    return Sheet(label, rows[position], numbered(columns, range(position + 2, len(rows) + 1)), delimiter=",")


def _cell_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        # In the study's decimal mark, or 1.234 would be read as over a thousand.
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else str(cell).replace(".", decimal)
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _parquet(file: Path, label: str, source: Source) -> Sheet:
    parquet = pyarrow.parquet.ParquetFile(file)
    headers = parquet.schema_arrow.names
    if geo := (parquet.schema_arrow.metadata or {}).get(b"geo"):
        return _geoparquet(parquet.read(), json.loads(geo), label, source)
    folders = (part.split("=", 1) for part in PurePosixPath(label).parent.parts if "=" in part)
    partitions = {key: unquote(value) for key, value in folders if key not in headers}

    def numbered_batch(batch: pa.RecordBatch, first: int) -> pa.Table:
        values = [None if value == "__HIVE_DEFAULT_PARTITION__" else value for value in partitions.values()]
        constants = [pa.repeat(pa.scalar(value, pa.string()), len(batch)) for value in values]
        return numbered([*batch.columns, *constants], np.arange(first, first + len(batch)))

    def batches() -> Iterator[pa.RecordBatch]:
        first = 1
        for batch in parquet.iter_batches():
            yield from numbered_batch(batch, first).to_batches()
            first += len(batch)

    schema = numbered_batch(pa.RecordBatch.from_pylist([], parquet.schema_arrow), 1).schema
    data = pa.RecordBatchReader.from_batches(schema, batches())
    return Sheet(label, [*headers, *partitions], data, typed=frozenset(headers))


def _geoparquet(table: pa.Table, geo: dict, label: str, source: Source) -> Sheet:
    name = geo["primary_column"]
    crs = geo["columns"][name].get("crs", WGS84)
    shapes = shapely.from_wkb(table[name].to_numpy())
    attributes = table.drop_columns(list(geo["columns"])).to_pandas(ignore_metadata=True)
    return _with_centroids(
        attributes, shapes, json.dumps(crs) if isinstance(crs, dict) else crs, label, source
    )


def _spatial(file: Path, label: str, source: Source) -> Sheet:
    import geopandas

    if file.suffix.lower() == ".shp":
        _require_whole_shapefile(file)
    layers = list(geopandas.list_layers(file).dropna()["name"])
    if source.sheet is not None and source.sheet not in layers:
        raise InputError(f'{label} has no layer "{source.sheet}". {suggestion(source.sheet, layers)}')
    if len(layers) > 1 and source.sheet is None:
        raise InputError(
            f'{label} has the layers {listing(layers)}. Set  sheet = "{layers[0]}"  under its input.'
        )
    frame = geopandas.read_file(file, layer=source.sheet or next(iter(layers), None))
    if not isinstance(frame, geopandas.GeoDataFrame):
        return _from_frame(frame, label)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return _with_centroids(
        attributes, frame.geometry.to_numpy(), frame.crs and frame.crs.to_wkt(), label, source
    )


def _require_whole_shapefile(file: Path) -> None:
    """GDAL reads the shapes past a cut as empty ones. The header has the length, in 16-bit words."""
    with file.open("rb") as stream:
        length = 2 * int.from_bytes(stream.read(28)[24:], "big")
    if file.stat().st_size < length:
        raise EOFError("it is shorter than its header says")


def _with_centroids(
    frame: pd.DataFrame, shapes: np.ndarray, crs: str | None, label: str, source: Source
) -> Sheet:
    # GeoJSON always claims degrees, even when it holds metres.
    if crs and parse_crs(crs).is_geographic and (np.abs(shapely.bounds(shapes)) > 360).any():
        crs = None
    xs, ys = centroids(shapes, parse_crs(crs or source.crs or WGS84).is_geographic)
    points = [
        None if np.isnan(y) else f"POINT ({x!r} {y!r})" for x, y in zip(xs.tolist(), ys.tolist(), strict=True)
    ]
    sheet = _from_frame(frame.assign(geometry=pd.Series(points, index=frame.index, dtype="str")), label)
    sheet.crs = crs
    return sheet


def _from_frame(frame: pd.DataFrame, label: str) -> Sheet:
    headers = [str(name) for name in frame.columns]
    columns = [
        pa.Array.from_pandas(column.astype(str) if isinstance(column.dtype, pd.CategoricalDtype) else column)
        for _, column in frame.items()
    ]
    return Sheet(label, headers, numbered(columns, range(1, len(frame) + 1)), typed=frozenset(headers))
