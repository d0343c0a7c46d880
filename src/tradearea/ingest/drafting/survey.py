"""What each data file in a folder seems to be."""

import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from tradearea.errors import InputError
from tradearea.ingest import tract_ids
from tradearea.ingest.drafting.synonyms import NIELSEN, SIGNS, SYNONYMS
from tradearea.ingest.long_tables import VARIABLE_HEADERS
from tradearea.ingest.preview import read_text_columns
from tradearea.ingest.sheet import loosely
from tradearea.study.files import is_data_file, label
from tradearea.study.folder import STUDY_FILE

_MOST_FILES, _MOST_ROWS = 300, 100_000
# Formats that are not read. Opening one gives a message that names it.
_OTHER_SUFFIXES = (".rds", ".rda", ".rdata", ".sav", ".sas7bdat", ".feather")
_WANTED = {loosely(name) for columns in SYNONYMS.values() for name in columns} | {
    "geoid",
    "latitude",
    "longitude",
}
_WKT = r"(?i)(SRID=\d+;)?(MULTI)?(POINT|POLYGON) ?Z? ?\("


@dataclass
class DataFile:
    label: str
    # Its first rows, as text. A table in long form also has a column for each variable.
    rows: pd.DataFrame
    # The input that it belongs to, or "chains".
    role: str = ""
    is_nielsen: bool = False
    _matches: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    @cached_property
    def headers(self) -> dict[str, str]:
        return {loosely(header): header for header in self.rows}

    def matches(self, role: str) -> dict[str, list[str]]:
        """By our name, the headers that could be that column."""
        if role not in self._matches:
            found: dict[str, list[str]] = {}
            ours = {loosely(name) for name in SYNONYMS[role]}
            for name, patterns in SYNONYMS[role].items():
                taken = ours | {loosely(header) for headers in found.values() for header in headers}
                tiers = [[header for key, header in self.headers.items() if key == loosely(name)]] + [
                    [
                        header
                        for key, header in self.headers.items()
                        if re.fullmatch(each, key) and key not in taken
                    ]
                    for each in patterns
                ]
                if headers := next(filter(None, tiers), None):
                    found[name] = headers
            if "lat" in SYNONYMS[role]:
                found = self._one_location(found)
            self._matches[role] = found
        return self._matches[role]

    def _one_location(self, found: dict[str, list[str]]) -> dict[str, list[str]]:
        shapes = [
            header
            for header, values in self.rows.head(20).items()
            if loosely(header) == "geometry" or values.dropna().astype("str").str.match(_WKT).any()
        ]
        found = found | ({"geometry": shapes} if shapes else {})
        form = next(
            (form for form in ({"lat", "lon"}, {"geometry"}, {"x", "y"}) if form <= found.keys()), set()
        )
        return {name: headers for name, headers in found.items() if name in form or name not in LOCATION}

    def values(self, name: str) -> pd.Series:
        """The column with our `name`; empty if the file has none, or several that could be it."""
        headers = self.matches(self.role).get(name, [])
        return self.rows[headers[0]] if len(headers) == 1 else pd.Series([], dtype="str")

    @property
    def has_id_in_parts(self) -> bool:
        return sum(map(tract_ids.is_part, self.rows)) >= 3

    def is_located(self, role: str) -> bool:
        return not LOCATION.isdisjoint(self.matches(role))


LOCATION = frozenset({"lat", "lon", "x", "y", "geometry"})


def survey(folder: Path) -> tuple[list[DataFile], list[str]]:
    """The files that were recognised, and a sentence on each of the others."""
    paths, files = _data_files(folder), []
    unused = [f"Only the first {_MOST_FILES} data files were looked at."] * (len(paths) > _MOST_FILES)
    for path in paths[:_MOST_FILES]:
        name = label(path, folder)
        try:
            file = DataFile(name, _with_variables(read_text_columns(path, name, _WANTED, _MOST_ROWS)))
        except InputError as error:
            unused.append(f"{name} is not used. {error}")
            continue
        if doubt := _recognise(file):
            unused.append(f"{name} is not used: {doubt}. Its columns are {', '.join(list(file.rows)[:12])}.")
        elif file.role:
            # A panel may have hundreds of files, and only their headers matter from here on.
            file.rows = file.rows.head(100) if file.role in ("purchases", "scanner") else file.rows
            files.append(file)
    return files, unused


def _data_files(folder: Path) -> list[Path]:
    found: list[Path] = []
    for root, folders, names in os.walk(folder):
        here = Path(root)
        folders[:] = sorted(
            name
            for name in folders
            if name[0] not in "._" and not os.path.exists(here / name / STUDY_FILE)  # noqa: PTH110
        )
        for path in (here / name for name in sorted(names)):
            is_other = path.suffix.lower() in (".json", *_OTHER_SUFFIXES) and path.name[0] not in "._"
            found += [path] * ((is_other or is_data_file(Path(path.name))) and os.path.isfile(path))  # noqa: PTH113
        if len(found) > _MOST_FILES:
            break
    return found


def _with_variables(rows: pd.DataFrame) -> pd.DataFrame:
    names = [header for header in rows if loosely(header) in VARIABLE_HEADERS]
    values = [header for header in rows if loosely(header) in ("estimate", "value")]
    if not names or not values:
        return rows
    variables = [each for each in rows[names[0]].dropna().unique()[:200] if each not in rows]
    wide = {each: rows[values[0]].where(rows[names[0]] == each) for each in variables}
    return pd.concat([rows.drop(columns=values), pd.DataFrame(wide)], axis=1)


def _recognise(file: DataFile) -> str | None:
    """Sets the file's role, or returns why it has none."""
    for role, headers in NIELSEN.items():
        if headers <= file.headers.keys():
            file.role, file.is_nielsen = role, True
            return None
    for role, columns in SIGNS.items():
        if set(columns) <= file.matches(role).keys() and not (role == "prices" and file.is_located("stores")):
            file.role = role
            return None
    stores, tracts = file.matches("stores"), file.matches("tracts")
    store_id, tract_id = (
        any(loosely(header) != "id" for header in found.get(name, []))
        for found, name in ((stores, "store_id"), (tracts, "tract_id"))
    )
    if (
        {"name", "chain"} <= file.headers.keys()
        and not file.is_located("stores")
        and "store_id" not in stores
    ):
        file.role = "chains"
        return None
    has_name = "name" in stores and ("name" not in file.headers or file.is_located("stores"))
    is_tracts = tract_id or file.has_id_in_parts or not {"population", "income"}.isdisjoint(tracts)
    is_stores = bool({"chain", "revenue"} & stores.keys()) or (
        has_name and not (is_tracts and "name" in file.headers)
    )
    if store_id or (is_stores and not is_tracts):
        file.role = "stores"
    elif is_stores:
        return "it has columns both of stores and of tracts, so it could be either"
    elif is_tracts:
        file.role = "tracts"
    elif file.is_located("stores"):
        return "it has locations, but no chain or population to tell stores from tracts"
    else:
        return "it is not recognised as any input"
    return None
