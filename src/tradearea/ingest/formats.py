"""Opens a file as one or more sheets, by what it contains and not by what it is called."""

import bz2
import errno
import gzip
import lzma
import re
import shutil
import zipfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from tradearea.errors import InputError, suggestion
from tradearea.ingest.delimited import read_delimited
from tradearea.ingest.json_tables import is_json_array, read_json_array
from tradearea.ingest.other_formats import refuse_other_format
from tradearea.ingest.parquet import read_parquet
from tradearea.ingest.sheet import Sheet, empty_file
from tradearea.ingest.spatial_files import read_spatial
from tradearea.ingest.stata import read_stata
from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.reading import read_workbook
from tradearea.study.files import is_data_file
from tradearea.study.sources import Source

_COMPRESSED: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_HAVE_SHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".gpkg")
_SPATIAL = (".gpkg", ".shp", ".geojson", ".json", ".fgb")


def open_sheets(
    file: Path, label: str, source: Source, wanted: Collection[str], scratch: Path
) -> Iterator[Sheet]:
    """`wanted` holds the column names to look for, by which headers and worksheets are found."""
    try:
        file = _in_utf8_folder(file, scratch)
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


def _in_utf8_folder(file: Path, scratch: Path) -> Path:
    """Arrow needs a path in UTF-8, which a folder unzipped from Windows may not have. A link stands in for it."""
    try:
        str(file.parent).encode()
    except UnicodeEncodeError:
        (link := scratch / "folder").symlink_to(file.parent)
        return link / file.name
    return file


def _open(
    file: Path, label: str, source: Source, wanted: Collection[str], unpacker: Unpacker
) -> Iterator[Sheet]:
    with file.open("rb") as stream:
        head = stream.read(512)
    suffix = file.suffix.lower()
    if not head:
        raise empty_file(label)
    if opener := next((opener for magic, opener in _COMPRESSED.items() if head.startswith(magic)), None):
        plain = unpacker.decompress(file, opener)
        yield from _open(plain, label, source, wanted, unpacker)
        plain.unlink()
        return
    if not _may_be_spatial(file, head):
        refuse_other_format(file, label, head)
    if is_json_array(head):
        yield read_json_array(file, label, source)
    elif head.startswith(b"\xd0\xcf\x11\xe0") or (head.startswith(b"PK\x03") and _is_workbook(file)):
        if head.startswith(b"PK"):
            unpacker.spend_on_zip(file)
        yield read_workbook(file, label, source, wanted, unpacker)
    elif head.startswith(b"PK\x03"):
        yield from _archive(file, label, source, wanted, unpacker)
    elif head.startswith(b"PAR1"):
        yield read_parquet(file, label, source, unpacker)
    elif head.startswith(b"<stata_dta>") or suffix == ".dta":
        yield read_stata(file, label, unpacker)
    elif suffix in _SPATIAL or head.startswith(b"SQLite"):
        yield read_spatial(file, label, source, unpacker)
    else:
        yield read_delimited(file, label, source, wanted)


def _may_be_spatial(file: Path, head: bytes) -> bool:
    """True for text under a spatial file's name, which the spatial reader judges, unless it is some other JSON."""
    if file.suffix.lower() not in _SPATIAL or not head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(
        (b"{", b"<?xml")
    ):
        return False
    with file.open("rb") as stream:
        return file.suffix.lower() != ".json" or bool(
            re.search(rb'"(features|geometry|coordinates|arcs)"|<\?xml', stream.read(1 << 20))
        )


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
