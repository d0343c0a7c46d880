"""The data files that a study names."""

import glob
import os
from pathlib import Path

from tradearea.errors import InputError, suggestion
from tradearea.study.borrowing import Lender
from tradearea.study.folder import STUDY_FILE, WAREHOUSE_FILE, as_typed, study_folder
from tradearea.study.roads import ROADS
from tradearea.study.schema import Study
from tradearea.study.sources import Input

# What a folder is searched for. A file that is named outright can have any ending.
DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".psv", ".parquet", ".pq", ".xlsx", ".xlsm", ".xls", ".ods", ".dta"}
    | {".gpkg", ".shp", ".geojson", ".fgb", ".gz", ".bz2", ".xz", ".zip"}
)
# Half-finished downloads, backups, and the companions of a shapefile.
_NEVER_DATA = frozenset(
    {".tmp", ".part", ".partial", ".crdownload", ".bak", ".swp", ".crc"}
    | {".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"}
)
# The Census Bureau's downloads come with two files that are not the table.
_CENSUS_COMPANIONS = ("-Column-Metadata.csv", "-Table-Notes.txt")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def is_data_file(path: Path) -> bool:
    is_hidden = any(part.startswith((".", "~$", "_")) for part in path.parts)
    is_blurb = path.stem.casefold() in ("readme", "license", "licence", "notes")
    is_blurb |= path.name.endswith(_CENSUS_COMPANIONS)
    return path.suffix.lower() in DATA_SUFFIXES and not is_hidden and not is_blurb


def input_files(study: Study, name: str) -> list[Path]:
    """Every file that an input reads, with those that are joined to it and the parts of shapefiles."""
    settings = study.inputs[name]
    files = find_files(settings.path, study.folder, name)
    if name == "purchases" and settings.layout:
        files += [trips_file(file) for file in files]
    for source in settings.join:
        files += find_files(source.path, study.folder, f"{name}.join")
    if settings.chains:
        files.append(chains_file(settings, study.folder))
    shapefiles = [file for file in files if file.suffix.lower() == ".shp"]
    parts = [
        file.with_suffix(part.upper() if file.suffix.isupper() else part)
        for file in shapefiles
        for part in _SHAPEFILE_PARTS
    ]
    return list(dict.fromkeys(files + [part for part in parts if part.exists()]))


def chains_file(settings: Input, folder: Path) -> Path:
    file = folder / os.path.expanduser(str(settings.chains).replace("\\", "/"))  # noqa: PTH111
    if not file.is_file():
        raise InputError(
            f'{STUDY_FILE}: there is no file for  chains = "{settings.chains}"  under [inputs.stores]. Paths start '
            f"from {folder}. To make it:  tradearea chains FILE --name COLUMN --out {as_typed(file)}"
        )
    return file


def lender_folder(lender: Lender, start: Path) -> Path:
    """The other study, whether its folder, its study file or its warehouse is named."""
    path = study_folder(start / os.path.expanduser(lender.study))  # noqa: PTH111
    return path.parent if path.name == WAREHOUSE_FILE and not path.is_dir() else path


def trips_file(purchases: Path) -> Path:
    """In the Nielsen layout, trips_2004.tsv lies beside purchases_2004.tsv, and trip.tsv beside purchase.tsv."""
    trips = purchases.with_name(purchases.name.replace("purchase", "trip"))
    if trips == purchases or not trips.is_file():
        raise InputError(
            f'{purchases} has no trips file. With  layout = "nielsen"  the path under [inputs.purchases] must name '
            "only files such as purchases_2004.tsv or purchase.tsv, each with its trips_2004.tsv or trip.tsv in the "
            "same folder."
        )
    return trips


def find_files(patterns: list[str], folder: Path, name: str) -> list[Path]:
    """Each pattern is a file, a folder or a glob, relative to the study `folder` or absolute."""
    files: list[Path] = []
    for pattern in patterns:
        if "://" in pattern:
            raise InputError(
                f'[inputs.{name}] path = "{pattern}": only local files are read. Download it first.'
            )
        found = _matches(pattern, folder) or _matches(pattern.replace("\\", "/"), folder)
        if name == ROADS and (folder / pattern).is_dir():
            # A folder of roads may also hold the study's tables.
            found = sorted((folder / pattern).rglob("[!.]*.pbf")) or found
        if not found:
            wanted = folder / pattern
            beside = [path.name for path in wanted.parent.iterdir()] if wanted.parent.is_dir() else []
            hint = suggestion(wanted.name, beside) if beside else f"There is nothing in {wanted.parent}."
            raise InputError(
                f'{STUDY_FILE}: no data file matches  path = "{pattern}"  under [inputs.{name}]. '
                f"Paths start from {folder}. {hint}"
            )
        files += found
    return list(dict.fromkeys(files))


def label(file: Path, folder: Path) -> str:
    """The file's name in messages and in the warehouse: relative where it can be, so folders can move."""
    return file.relative_to(folder).as_posix() if file.is_relative_to(folder) else file.as_posix()


def _matches(pattern: str, folder: Path) -> list[Path]:
    # Unlike Path's, this expanduser leaves a name such as "~stores.csv" alone.
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    exact = folder / pattern
    if exact.is_file():
        return [exact]
    if exact.is_dir():
        return sorted(
            file for file in exact.rglob("*") if file.is_file() and is_data_file(file.relative_to(exact))
        )
    files = []
    for match in sorted(glob.glob(pattern, root_dir=folder, recursive=True)):  # noqa: PTH207
        path = folder / match
        if path.name.startswith(("~$", "_")) or path.name.endswith("~") or path.suffix.lower() in _NEVER_DATA:
            continue
        if path.exists() and not path.name.endswith(_CENSUS_COMPANIONS):
            files += _matches(match, folder)
    return files
