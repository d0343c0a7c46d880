"""Hands GDAL a spatial file in a form that cannot make it reach the network.

GDAL picks a driver by a file's content, and many of its drivers fetch what the file points to. So only the
formats in the manual get through. Each is linked under a plain name in an empty folder, because pyogrio
reads a path as a URL: it splits it at "!", and takes a name that ends in .zip for an archive.
"""

import json
import mmap
import re
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from tradearea import limits
from tradearea.errors import InputError
from tradearea.ingest.unpacking import Unpacker
from tradearea.sql_text import quoted

LINKED_NAME = "tradearea_input"
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_JSON_DRIVERS = ("GeoJSON", "ESRIJSON", "TopoJSON", "GeoJSONSeq")
# The type of a linked crs, or an escaped letter that could be part of it.
_MAY_LINK = re.compile(rb"""["'](?:link|url)|\\u00[4-7]""", re.IGNORECASE)
_EPSG_LINK = re.compile(r"\bepsg(?:/0|/[0-9]+\.[0-9.]+|\.io)?[/:]+([0-9]{4,6})\b", re.IGNORECASE)
# These virtual tables only index the file's own rows.
_INDEXES = re.compile(r"rtree\w*|fts\d|virtual(spatialindex|elementary|knn2?)", re.IGNORECASE)
_FETCHING_FUNCTION = re.compile(
    r"\b(ogr_geocode|ogr_datasource_|gdal_get_|load_extension|xb_[a-z]+\W*\()", re.IGNORECASE
)


def open_offline(file: Path, label: str, folder: Path, unpacker: Unpacker) -> tuple[str, str | None]:
    """What to give GDAL, and the address of a coordinate system that was linked and had to be left out."""
    with file.open("rb") as stream:
        head = stream.read(4096)
    if head.startswith(b"SQLite format 3\0"):
        _require_self_contained(file, label, unpacker)
        is_geopackage = head[68:70] == b"GP" or file.suffix.lower() == ".gpkg"
        return _link(file, folder, ".gpkg" if is_geopackage else ".sqlite"), None
    if head.startswith(b"\0\0\x27\x0a"):
        _require_whole_shapefile(file)
        for part in file.parent.iterdir():
            if part.stem.lower() == file.stem.lower() and part.suffix.lower() in _SHAPEFILE_PARTS:
                exact = file.with_suffix(part.suffix)
                _link(exact if exact.exists() else part, folder, part.suffix.lower())
        return _link(file, folder, ".shp"), None
    if head.startswith(b"fgb\x03fgb") and head[11:12] == b"\0":
        return _link(file, folder, ".fgb"), None
    if head.lstrip(b"\xef\xbb\xbf\x1e \t\r\n").startswith(b"{"):
        return _json(file, folder)
    raise InputError(
        f"{label} cannot be read: it is not a GeoPackage, shapefile, GeoJSON or FlatGeobuf file, whatever its "
        "name says. Export it again in one of those formats, or as CSV."
    )


def _link(file: Path, folder: Path, suffix: str) -> str:
    link = folder / f"{LINKED_NAME}{suffix}"
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(file.resolve())
    except OSError:
        shutil.copyfile(file, link)
    return str(link)


def _require_whole_shapefile(file: Path) -> None:
    """GDAL reads the shapes past a cut as empty ones. The header has the length, in 16-bit words."""
    with file.open("rb") as stream:
        length = 2 * int.from_bytes(stream.read(28)[24:], "big")
    if file.stat().st_size < length:
        raise EOFError("it is shorter than its header says")


def _json(file: Path, folder: Path) -> tuple[str, str | None]:
    import pyogrio

    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        may_link = _MAY_LINK.search(content) is not None
    path = str(folder / f"{LINKED_NAME}.json")
    crs_link = None
    if may_link:
        crs_link = _copy_without_links(file, Path(path))
    else:
        _link(file, folder, ".json")
    # The prefix names the driver. Left to choose, GDAL would also run a JSON file that holds commands.
    faults = []
    for driver in _JSON_DRIVERS:
        try:
            pyogrio.list_layers(f"{driver}:{path}")
        except pyogrio.errors.DataSourceError as fault:
            faults.append(str(fault))
        else:
            return f"{driver}:{path}", crs_link
    raise ValueError(faults[0].replace(f"GeoJSON:{path}", file.name).replace(path, file.name).rstrip("."))


def _copy_without_links(file: Path, copy: Path) -> str | None:
    """A link that spells out an EPSG code becomes that code. Returns the first link that does not."""
    links = []

    def members(item: dict, name: str) -> list[str]:
        # GDAL ignores the case of a key, and whatever follows a zero byte.
        return [key for key in item if key.lower().partition("\0")[0] == name]

    def unlinked(item: dict) -> dict:
        for key in members(item, "crs"):
            crs = item[key]
            kinds = [str(crs[each]).lower() for each in members(crs, "type")] if isinstance(crs, dict) else []
            if any(kind.startswith(("link", "url")) for kind in kinds):
                text = json.dumps(crs)
                if code := _EPSG_LINK.search(text):
                    item[key] = {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}}
                else:
                    links.append(
                        next(iter(re.findall(r'"(?:href|url)": "([^"]+)', text, re.IGNORECASE)), text)
                    )
                    del item[key]
        return item

    text = file.read_text("utf-8-sig", "surrogateescape")
    document = json.loads(text, object_hook=unlinked, strict=False)
    copy.write_text(json.dumps(document, ensure_ascii=False), "utf-8", "surrogateescape")
    return next(iter(links), None)


def _require_self_contained(file: Path, label: str, unpacker: Unpacker) -> None:
    """Plain SQLite has none of GDAL's modules and functions, so it can look safely."""
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as db:
        db.text_factory = lambda text: text.decode(errors="replace")
        db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(limits.UNPACKED_BYTES, 2**31 - 1))
        for kind, name, sql in db.execute("select lower(type), name, sql from sqlite_master").fetchall():
            is_outside = bool(_FETCHING_FUNCTION.search(sql or ""))
            try:
                db.execute(f"select * from {quoted(name)} limit 0")
            except sqlite3.OperationalError as error:
                module = str(error).partition("no such module: ")[2]
                is_outside |= bool(module) and not _INDEXES.fullmatch(module)
            if is_outside:
                raise InputError(
                    f'{label}: its {kind} "{name}" takes data from outside the file, and only the file itself '
                    "is read. Export the layer to a new GeoPackage."
                )
            if kind == "view":
                _spend_on_view(db, name, unpacker)


def _spend_on_view(db: sqlite3.Connection, name: str, unpacker: Unpacker) -> None:
    """A view can compute rows without end. Each step of SQLite's counts as a byte."""
    steps = 100_000
    db.set_progress_handler(lambda: unpacker.spend(steps), steps)
    # A view that uses GDAL's spatial functions fails here. So does one that the handler stops.
    with suppress(sqlite3.OperationalError):
        for row in db.execute(f"select * from {quoted(name)}"):
            unpacker.spend(sum(100 + (len(cell) if isinstance(cell, str | bytes) else 0) for cell in row))
    db.set_progress_handler(None, 0)
    unpacker.require(0)
