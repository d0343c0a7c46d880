"""Gives every column of a staged file its type.

Text is read once for each distinct value, in Python, and the results are joined back in SQL, so the
file itself never has to fit in memory.
"""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import duckdb
import pandas as pd
import pyarrow as pa

from tradearea.data_checks.unknown_codes import CENSUS_NUMBERS, CENSUS_SENTINELS
from tradearea.errors import InputError
from tradearea.ingest import bands, census, temporary, values
from tradearea.ingest.clean_files import CleanFile
from tradearea.ingest.dates import Dated, dates
from tradearea.ingest.sheet import ROW, Sheet
from tradearea.names import column_name
from tradearea.sql_text import literal, quoted
from tradearea.study.inputs import INPUTS, InputSpec
from tradearea.study.sources import Source

SQL_TYPES = {"number": "DOUBLE", "integer": "BIGINT", "boolean": "BOOLEAN", "date": "DATE"}
_NUMERIC = ("number", "integer")
_YEAR, _PART, _MONTH = "(18|19|20)[0-9]{2}", "[0-9]{1,2}", "[A-Za-z]{3,9}"
_WHOLE_DATE = (
    f"({_YEAR}[/.-]{_PART}[/.-]{_PART}|{_PART}[/.-]{_PART}[/.-]{_YEAR}"
    f"|{_PART}[ -]{_MONTH}[ -]{_YEAR}|{_MONTH} {_PART}, {_YEAR})"
)


class UnreadableColumn(InputError):
    """Holds the values that cannot be read, so that a check can look past them for other faults."""

    section: str
    column: str
    values: list[str]


@dataclass
class StagedColumn:
    """One column of one staged file."""

    db: duckdb.DuckDBPyConnection = field(repr=False)
    table: str
    position: int
    sql_type: str
    sheet: Sheet
    missing: list[str | int | float]
    bands: str | None = None
    # True if each row is a tract, and True if the input's definition makes the column a number.
    of_tracts: bool = False
    is_amount: bool = False
    # If this is set, it has the rows, and `table` has only the first and last.
    clean: CleanFile | None = field(default=None, repr=False)

    @property
    def header(self) -> str:
        return self.sheet.headers[self.position].strip()

    @property
    def native(self) -> str | None:
        """The kind that the file's own type gives; None for text."""
        kinds = {
            "UBIGINT": None,
            "INT": "integer",
            "DOUBLE": "number",
            "FLOAT": "number",
            "DECIMAL": "number",
        }
        kinds |= {"BOOLEAN": "boolean", "DATE": "date", "TIMESTAMP": "date"}
        if self.sql_type.endswith(("]", ")", "INTERVAL")) and not self.sql_type.startswith("DECIMAL"):
            return None
        return next((kind for word, kind in kinds.items() if word in self.sql_type), None)

    @property
    def as_text(self) -> str:
        cell = f"{self.table}.c{self.position}"
        if self.sql_type == "BLOB":
            return f"hex({cell})"
        if self.native != "number":
            return f"{cell}::varchar"
        # Whole numbers lose their ".0", up to the size where the type stops holding every digit.
        exact = 2**24 if self.sql_type == "FLOAT" else 2**53
        return (
            f"case when {cell} = trunc({cell}) and abs({cell}) < {exact} then {cell}::bigint::varchar "
            f"when {cell} = trunc({cell}) and isfinite({cell}) then printf('%.6e', "
            f"{cell}) else {cell}::varchar end"
        )

    @cached_property
    def distinct(self) -> pd.DataFrame:
        """Each distinct `cell`, its first `row`, and its trimmed `text`."""
        if self.clean:
            coded = self.clean.columns[self.position]
            found = pa.table({"cell": coded.cells, "row": coded.first_rows})
        else:
            row = self.sheet.row_columns.get(self.position, ROW)
            found = self.db.sql(
                f"select {self.as_text} as cell, min({row}) as row from {self.table} "
                "group by cell having cell is not null order by row"
            ).to_arrow_table()
        cell = pd.Series(found["cell"], dtype="str")
        # macOS writes an accent as a character of its own, which would not equal the study file's spelling.
        text = cell.str.strip(" \t\r\n\xa0\u200b\ufeff\x1a\0")
        if (accented := text.str.contains("[^ -\u02ff]")).any():
            text[accented] = [unicodedata.normalize("NFC", value) for value in text[accented]]
        return pd.DataFrame({"cell": cell, "row": found["row"].to_numpy(), "text": text})

    @cached_property
    def text(self) -> pd.Series:
        """The distinct values, less those that the study calls missing."""
        text = self.distinct["text"]
        if self.missing:
            text = self._without_missing(text)
        return self._without_bands(text) if self.bands and not self.native else text

    def _without_bands(self, text: pd.Series) -> pd.Series:
        read = bands.income if self.bands == "income" else bands.count
        found = {value: number for value in text if (number := read(value)) is not None}
        for value, number in sorted(found.items(), key=lambda item: item[1])[-1:]:
            self.sheet.notes.append(
                f'{self.sheet.label}: {self.header} has bands. The highest, "{value}", was read as {number:,.10g}.'
            )
        # Written without a decimal mark, so that it says nothing about the file's.
        return text.replace({value: f"{round(number * 1000)}e-3" for value, number in found.items()})

    def _without_missing(self, text: pd.Series) -> pd.Series:
        listed = [str(value).strip().lower() for value in self.missing]
        # Whole numbers are often exported as 9999.0.
        listed += [f"{value}.0" for value in listed if value.lstrip("-").isdigit()]
        return values.without(text, listed)

    @property
    def unknown_numbers(self) -> list[float]:
        """Text in `missing` is matched as text, unless the file holds true numbers."""
        listed = [value for value in self.missing if self.native or not isinstance(value, str)]
        numbers = (float(pd.to_numeric(value, errors="coerce")) for value in listed)
        return [*CENSUS_NUMBERS, *numbers]

    @cached_property
    def numbers(self) -> values.Numbers:
        text = self.text
        if len(self.bounds):
            text = text.mask(text.index.isin(self.bounds.index), self.bounds)
        if self.is_amount:
            return values.Numbers(values.without(text, ["n"]))
        # Among a few other values, N may be one more label.
        return values.Numbers(census.without_too_few(text) if self._about_areas or len(text) > 5 else text)

    @property
    def _about_areas(self) -> bool:
        return self.of_tracts or census.has_geoid(self.sheet.headers)

    @cached_property
    def bounds(self) -> pd.Series:
        """The Census Bureau's open-ended values, as their bounds."""
        if self.native or (self.is_amount and not self._about_areas):
            return pd.Series([], dtype="str")
        return census.open_ended(self.text, self._about_areas)

    def bounds_note(self) -> list[str]:
        return [
            f'{self.sheet.label}, row {self.distinct["row"][i]}: {self.header} is "{self.text[i]}". '
            "Such open-ended values were read as their bound."
            for i in self.bounds.index[:1]
        ]

    def guess(self, is_period: bool, date_format: str | None) -> str | None:
        """The kind that the values suggest; None if there are none."""
        if self.native == "number" and is_period:
            return "integer" if self.text.str.fullmatch("[0-9]+|nan").all() else "number"
        if self.native:
            return self.native
        known = values.without(self.text, values.UNKNOWN_NUMBER)
        if known.empty:
            return None
        if self.sheet.headers[self.position] in self.sheet.typed and not is_period:
            return "text"
        if values.looks_boolean(known):
            return "boolean"
        if is_period and known.str.fullmatch(r"[0-9]{1,4}[/.-]\w+[/.-][0-9]{1,4}([T ].*)?").all():
            return "date"
        if known.head(50).str.fullmatch(_WHOLE_DATE).all() and known.str.fullmatch(_WHOLE_DATE).all():
            try:
                dates(known, date_format)
            except values.BadValue as fault:
                # The study may have no use for this column, so it does not stop the run.
                self.sheet.notes.append(
                    f'{self.sheet.label}: {self.header} was read as text, because it has "{fault.value}", '
                    f"{fault.cause}. To read it as dates, set date_format under its input."
                )
                return "text"
            return "date"
        is_code = known.str.match("0[0-9]").any() or known.str.fullmatch("[0-9]{16,}").any()
        # Words among the first values save reading the rest.
        first = values.without(known.head(50).str.rstrip("+"), ["n"])
        if is_code or not values.Numbers(first).readable.all() or not self.numbers.readable.all():
            return "text"
        known = self.numbers.text
        return (
            "integer"
            if known.str.fullmatch(r"-?[0-9]+(\.0)?" if is_period else "-?[0-9]+").all()
            else "number"
        )

    def stray_text(self, name: str, section: str) -> list[str]:
        """A note if a few words made text of a column of numbers, which a formula would take as labels."""
        if self.sheet.typed or values.Numbers(self.text.head(50)).readable.sum() < 5:
            return []
        readable = self.numbers.readable
        if readable.all() or readable.mean() < 0.8:
            return []
        stray = self.distinct.loc[readable.idxmin()]
        return [
            f'{self.sheet.label}, row {stray["row"]}: {name} is "{stray["text"][:60]}", so the column was '
            f"read as text. If it holds numbers, correct the value or list it in missing under "
            f'[inputs.{section}]. If not, set  types = {{ {name} = "text" }}.'
        ]


def declared_kind(name: str, spec: InputSpec, source: Source) -> str | None:
    """The kind that the study or the input's definition gives a column; None if the values decide."""
    forced = {column_name(key): kind for key, kind in source.types.items()}.get(name)
    known = spec.columns[name].kind if name in spec.columns else None
    if known in ("label", "period", None) and forced == "text":
        return "verbatim"
    if known in ("period", None):
        is_id = name.endswith("_id") or name in map(column_name, source.digits)
        return forced or ("code" if is_id else None)
    if forced and forced != {"id": "text", "label": "text"}.get(known, known):
        raise InputError(
            f"types under [inputs.{spec.name}] cannot make {name} {forced}: tradearea gives that column its "
            f'type. To keep it for another use, rename it with  columns = {{ my_{name} = "{name}" }}.'
        )
    return "key" if known == "id" and spec.columns[name].never_blank else known


def common_kind(guesses: list[str | None]) -> str:
    kinds = set(guesses) - {None}
    if kinds <= set(_NUMERIC):
        return "number" if "number" in kinds else "integer"
    return str(kinds.pop()) if len(kinds) == 1 else "text"


def write_typed(
    columns: Mapping[str, StagedColumn], kinds: Mapping[str, str], source: Source, section: str, target: str
) -> None:
    """Makes the temporary table `target` from one staged file."""
    first = next(iter(columns.values()))
    db, sheet = first.db, first.sheet
    marks = _marks(columns, kinds)
    digits = {column_name(name): length for name, length in source.digits.items()}
    selected, joins = {}, {}
    for i, (name, column) in enumerate(columns.items()):
        kind = kinds[name]
        sql_type = SQL_TYPES.get(kind, "VARCHAR")
        if kind == "integer" and column.sql_type == "BIGINT":
            value = f"{column.table}.c{column.position}"
        elif kind in _NUMERIC and column.native in _NUMERIC:
            # Through text, so that a single-precision 41.6 is not 41.599998.
            cast = "::varchar::double" if column.sql_type == "FLOAT" else "::double"
            value = f"{column.table}.c{column.position}{cast}"
        elif kind == "date" and column.native == "date" and not column.missing and not source.date_format:
            value = f"{column.table}.c{column.position}"
            by_day = replace(column, table=f"{column.table}_days", sql_type="DATE")
            db.execute(
                f"create or replace temp table {by_day.table} as select {value}::date as c{column.position}, "
                f"min({ROW}) as {ROW} from {column.table} where isfinite({value}::date) group by all"
            )
            _read_dates(by_day, name, None, section)
            db.execute(f"drop table {by_day.table}")
        else:
            try:
                mark = source.decimal or marks.get(name, ".")
                if kind == "date":
                    read = _read_dates(column, name, source.date_format, section)
                else:
                    read = _read(column, kind, mark, digits.get(name))
            except values.BadValue as fault:
                raise _explain(fault, column, name, section) from None
            if sql_type == "VARCHAR" and read.equals(column.distinct["cell"]):
                value = column.as_text
            else:
                cells = pa.array(column.distinct["cell"][read.index], pa.string())
                typed = pa.Array.from_pandas(read) if len(read) else pa.array([], pa.string())
                db.register(f"read_{i}", pa.table({"cell": cells, "value": typed}))
                joins[name] = f"left join read_{i} on {column.as_text} = read_{i}.cell"
                value = f"read_{i}.value"
        if kind in _NUMERIC:
            sheet.notes += column.bounds_note()
            listed = literal(str([float("nan"), *column.unknown_numbers]))
            value = f"case when not list_contains({listed}::double[], {value}::double) then {value} end"
        selected[name] = f"({value})::{sql_type} as {quoted(name)}"
    temporary.drop(db, target)
    if clean := first.clean:
        spread = {n: _spread(column, clean, selected[n], joins.get(n)) for n, column in columns.items()}
        db.register(target, clean.table(spread, sheet.label))
    else:
        db.execute(
            f"create temp table {target} as select {', '.join(selected.values())}, "
            f"{literal(sheet.label)} as source_file, {ROW} from {first.table} {' '.join(joins.values())}"
        )
    for i in range(len(columns)):
        db.unregister(f"read_{i}")


def _spread(column: StagedColumn, clean: CleanFile, selected: str, join: str | None) -> pa.ChunkedArray:
    """Gives the distinct cells their type, by the SQL that would give it to every row."""
    coded, db = clean.columns[column.position], column.db
    if join is None:
        return coded.spread(coded.cells)
    db.register("cells", pa.table({f"c{column.position}": coded.cells, ROW: coded.first_rows}))
    typed = db.sql(f"select {selected} from cells as {column.table} {join} order by {ROW}").to_arrow_table()
    db.unregister("cells")
    return coded.spread(typed.column(0).combine_chunks())


def keep_unused_as_text(
    staged: list[dict[str, StagedColumn]],
    kinds: dict[str, str],
    unused: Iterable[str],
    source: Source,
    section: str,
) -> None:
    """A column that cannot be read, and that nothing uses, becomes NAME_text, so that none can use it unawares."""
    for name in unused:
        if kinds[name] not in SQL_TYPES or f"{name}_text" in kinds:
            continue
        faults = (_fault(columns, name, kinds, source, section) for columns in staged if name in columns)
        if not (fault := next(filter(None, faults), None)):
            continue
        having = [columns for columns in staged if name in columns]
        having[0][name].sheet.notes.append(
            f"{str(fault).splitlines()[0]} The study does not use {name}, so it was kept as text, in {name}_text."
        )
        for columns in having:
            columns[f"{name}_text"] = columns.pop(name)
        kinds[f"{name}_text"] = "text"


def _fault(
    columns: Mapping[str, StagedColumn], name: str, kinds: Mapping[str, str], source: Source, section: str
) -> InputError | None:
    column = columns[name]
    if column.native == kinds[name] or {column.native, kinds[name]} <= set(_NUMERIC):
        return None
    # An unclosed quote has swallowed rows, whichever column it is in.
    if column.text.str.contains("\n", regex=False).any():
        return None
    try:
        if kinds[name] == "date":
            _read_dates(
                replace(column, sheet=replace(column.sheet, notes=[])), name, source.date_format, section
            )
        else:
            _read(column, kinds[name], source.decimal or _marks(columns, kinds).get(name, "."), None)
    except values.BadValue as fault:
        return _explain(fault, column, name, section)
    except InputError as fault:
        return fault
    return None


def _marks(columns: Mapping[str, StagedColumn], kinds: Mapping[str, str]) -> dict[str, str | None]:
    textual = {name: c.numbers for name, c in columns.items() if kinds[name] in _NUMERIC and not c.native}
    return values.decimal_marks(textual, next(iter(columns.values())).sheet.delimiter)


def _read_dates(column: StagedColumn, name: str, date_format: str | None, section: str) -> pd.Series:
    spec = INPUTS[section.removesuffix(".join")]
    of_sales = name in spec.columns and spec.columns[name].kind == "date" and spec.columns[name].required
    dated = Dated(column.header, of_sales, may_be_never=name not in ("opened", "start"))

    def warn(fault: values.BadValue) -> None:
        column.sheet.notes.append(f"{_explain(fault, column, name, section)}".replace("\n", " "))

    try:
        _require_closed_quotes(column)
        return dates(column.text, date_format, dated, warn)
    except values.BadValue as fault:
        raise _explain(fault, column, name, section) from None


def _require_closed_quotes(column: StagedColumn) -> None:
    text = column.text
    if column.sheet.delimiter and len(column.sheet.headers) > 1:
        swallowed = text[text.str.contains("\n", regex=False)]
        for value in swallowed:
            if value.count(column.sheet.delimiter) >= len(column.sheet.headers) - 1:
                cause = "which runs on over several rows: a quote is not closed"
                raise values.BadValue(
                    value, cause, "Close it or, if values are never quoted, set  quoted = false"
                )


def _read(column: StagedColumn, kind: str, mark: str | None, digits: int | None) -> pd.Series:
    _require_closed_quotes(column)
    text = column.text
    if kind in _NUMERIC:
        return column.numbers.read(mark)
    if kind == "boolean":
        return values.truths(text)
    if kind not in ("key", "verbatim"):
        text = values.without(text, values.UNKNOWN_TEXT | set(map(str, CENSUS_SENTINELS)))
    if kind in ("key", "id") or digits is not None:
        return values.ids(text[text != "nan"] if column.native else text, digits)
    return text[text != ""]


def _explain(fault: values.BadValue, column: StagedColumn, name: str, section: str) -> InputError:
    found = column.distinct
    row = next(iter(found["row"][found["text"].str.startswith(fault.value)]), found["row"].iloc[0])
    row = next(iter(found["row"][found["text"] == fault.value]), row)
    called = name if column_name(column.header) == name else f'{name} (column "{column.header}")'
    shown = fault.value if len(fault.value) <= 60 else fault.value[:60] + "..."
    error = UnreadableColumn(
        f'{column.sheet.label}, row {row}: {called} is "{shown}", {fault.cause}.\n'
        f"{fault.remedy.replace('{column}', name)}  under [inputs.{section}]."
    )
    error.section, error.column, error.values = section, name, [fault.value]
    if column.is_amount and not column.native:
        error.values += list(column.numbers.text[~column.numbers.readable])
    return error
