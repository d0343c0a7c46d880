"""The CSV in which a user says which chain each store name is, and each chain's owner, format and size."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tradearea.errors import InputError
from tradearea.ingest.encodings import detect_encoding
from tradearea.names import column_name, label_key

# Filled in a chain's first row alone. It marks the row whose settings hold for the chain, however the file is sorted.
LEAD = "chain_stores"
SETTINGS = ("owner", "format", "size", "keep")
HEADERS = ("name", "chain", LEAD, *SETTINGS)
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_UNSAFE = re.compile(
    r"\s*[=+\-@'#]|[\t\r]|\s*(true|false|[\d\s.,:/%$()e+-]*\d[\d\s.,:/%$()+-]*([ap]m?)?"
    r"|[\d\s/-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[\d\s,/-]*(?<=\d))\s*$",
    re.I,
)


def name_key(name: str) -> str:
    """Equal for a name before and after a spreadsheet has saved it, with or without our apostrophe."""
    return label_key(name).lstrip("' ")


def _guarded(text: str) -> str:
    return f"'{text}" if _UNSAFE.match(text) else text


def _plain(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _UNSAFE.match(cell[1:]) else cell


@dataclass
class ChainsFile:
    """Cells are held as they were written, with any columns that the user has added."""

    label: str
    headers: list[str] = field(default_factory=lambda: list(HEADERS))
    rows: list[list[str]] = field(default_factory=list)
    delimiter: str = ","

    def column(self, name: str) -> list[str]:
        names = [column_name(header) for header in self.headers]
        at = names.index(name) if name in names else None
        return ["" if at is None else _plain(row[at]) for row in self.rows]

    def add(self, chains: Mapping[str, str], counts: Mapping[str, int]) -> None:
        """Adds the names of `chains`, counts each chain's stores afresh, and puts the largest first."""
        self.headers += [name for name in HEADERS if name not in map(column_name, self.headers)]
        at = {column_name(header): i for i, header in enumerate(self.headers)}
        seen, n_old = set(map(label_key, self.column("chain"))), len(self.rows)
        self.rows = [row + [""] * (len(self.headers) - len(row)) for row in self.rows]
        for name in sorted(chains, key=lambda name: (-counts[name], name.casefold(), name)):
            row = [""] * len(self.headers)
            row[at["name"]], row[at["chain"]] = _guarded(name), _guarded(chains[name])
            self.rows.append(row)
        by_name: Counter[str] = Counter()
        for name, n in counts.items():
            by_name[name_key(name)] += n
        keys, totals = list(map(label_key, self.column("chain"))), Counter[str]()
        for name, chain in zip(self.column("name"), keys, strict=True):
            totals[chain] += by_name.pop(name_key(name), 0)
        for i, (row, chain) in enumerate(zip(self.rows, keys, strict=True)):
            if row[at[LEAD]].strip() or (i >= n_old and chain not in seen):
                row[at[LEAD]] = str(totals[chain])
                seen.add(chain)
        order = sorted(
            range(len(keys)), key=lambda i: (-totals[keys[i]], keys[i], not self.rows[i][at[LEAD]])
        )
        self.rows = [self.rows[i] for i in order if any(self.rows[i])]

    def write(self, file: Path) -> None:
        """Whole or not at all, so that a full disk loses no edit."""
        file = file.resolve()
        draft = file.with_name(f".{file.name}.tmp")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            # Without the byte order mark, Excel misreads accents.
            with draft.open("w", encoding="utf-8-sig", newline="") as stream:
                csv.writer(stream, delimiter=self.delimiter).writerows([self.headers, *self.rows])
            draft.replace(file)
        except OSError as error:
            raise InputError(
                f"{self.label} cannot be written: {error.strerror}. If a spreadsheet has it open, close it."
            ) from None
        finally:
            if draft.is_file():
                draft.unlink()


def read_chains(file: Path, label: str) -> ChainsFile:
    try:
        with file.open("rb") as stream:
            if stream.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
                raise InputError(
                    f"{label} is a workbook, and a file of chains is a CSV. Save it as CSV UTF-8."
                )
        text = file.read_bytes().decode(detect_encoding(file, label, None)[0]).lstrip("\ufeff")
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror}.") from None
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        headers, *rows = list(reader) or [[]]
    except csv.Error as error:
        raise InputError(
            f"{label}, row {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None
    if not {"name", "chain"} <= set(map(column_name, headers)):
        raise InputError(
            f"{label} is not a file of chains, since it lacks the column name or chain. Name another file. "
            "To make one:  tradearea chains FILE --name COLUMN --out CSV"
        )
    for number, row in enumerate(rows, 2):
        if any(row[len(headers) :]):
            raise InputError(
                f"{label}, row {number}: it has {len(row)} values, and the header has {len(headers)}. "
                f'Put a value that has a "{delimiter}" in double quotes.'
            )
    return ChainsFile(
        label, headers, [(row + [""] * len(headers))[: len(headers)] for row in rows], delimiter
    )


def settings_by_name(file: ChainsFile) -> dict[str, dict[str, object]]:
    """By `name_key`: the chain and its `SETTINGS`. A blank cell takes the value in its chain's first row."""
    names, chains, leads = (file.column(name) for name in ("name", "chain", LEAD))
    rows = [i for i, name in enumerate(names) if name]
    for i in (i for i in rows if not chains[i]):
        raise InputError(
            f'{file.label}, row {i + 2}: "{names[i]}" has no chain. Give it one, or its own name if it is in none.'
        )
    keys = list(map(label_key, chains))
    values: dict[str, list[object]] = {"chain": list(chains)}
    for setting in SETTINGS:
        own = [_value(setting, cell, file.label, i + 2) for i, cell in enumerate(file.column(setting))]
        given: dict[str, dict[object, int]] = defaultdict(dict)
        for i in (i for i in rows if leads[i] and own[i] is not None):
            given[keys[i]].setdefault(_comparable(own[i]), i)
        for i in (i for i in rows if own[i] is None and keys[i] in given):
            first, *others = given[keys[i]].values()
            if others:
                raise InputError(
                    f"{file.label}, rows {first + 2} and {others[0] + 2}: both speak for the chain {chains[i]}, and "
                    f"they differ in {setting}. Make them agree, or clear {LEAD} in the one that is an exception."
                )
            own[i] = own[first]
        values[setting] = own
    found: dict[str, dict[str, object]] = {}
    first_row: dict[str, int] = {}
    for i in rows:
        key, row = name_key(names[i]), {setting: column[i] for setting, column in values.items()}
        first = first_row.setdefault(key, i)
        for setting in _differences(found.setdefault(key, row), row):
            raise InputError(
                f'{file.label}, rows {first + 2} and {i + 2}: the name "{names[i]}" is in both, apart from case '
                f"and spacing, and they differ in {setting}. Make them agree."
            )
    return found


def _comparable(value: object) -> object:
    return label_key(value) if isinstance(value, str) else value


def _differences(a: Mapping[str, object], b: Mapping[str, object]) -> Iterable[str]:
    return () if a is b else (key for key in a if _comparable(a[key]) != _comparable(b[key]))


def _value(setting: str, cell: str, label: str, row: int) -> object:
    if not cell or setting in ("owner", "format"):
        return cell or None
    if setting == "keep":
        if cell.lower() not in _YES + _NO:
            raise InputError(f'{label}, row {row}: keep is "{cell}". Write yes or no, or leave it blank.')
        return cell.lower() in _YES
    # No floor area has three decimals, so 45,000 and 45.000 are both thousands.
    found = re.fullmatch(r"(\d+|\d{1,3}(?:[,.'\s]\d{3})+)(?:[.,](\d{1,2}|\d{4,}))?", cell)
    size = float(re.sub(r"\D", "", found[1]) + "." + (found[2] or "0")) if found else 0
    if not size:
        raise InputError(
            f'{label}, row {row}: size is "{cell}". Write a floor area such as 45000, or leave it blank.'
        )
    return size
