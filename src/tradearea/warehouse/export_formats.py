"""Writers of CSV, Parquet and Excel. Each returns its notes for the user."""

import math
import re
from collections.abc import Mapping
from datetime import date
from io import BytesIO
from pathlib import Path

import xlsxwriter
from xlsxwriter.exceptions import XlsxFileError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from tradearea.errors import InputError, counted
from tradearea.sql_text import literal, quoted
from tradearea.warehouse.catalog import columns_of
from tradearea.warehouse.connection import Connection

# What makes a spreadsheet read a CSV cell as a formula.
_FORMULA = r"^[=+\-@\t\r]"
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767
# Excel keeps 15 digits, and its calendar is wrong before March 1900.
_EXACT_INTEGERS, _FIRST_DAY = 10**15, date(1900, 3, 1).toordinal()


def plain_type(sql_type: str) -> str:
    """The nearest type that both spreadsheets and GeoPackages have. Lists and the like become text."""
    if re.fullmatch(r"[A-Z]*INT(EGER)?", sql_type):
        return "BIGINT"
    if re.fullmatch(r"FLOAT|DECIMAL\([\d, ]+\)", sql_type):
        return "DOUBLE"
    return sql_type if sql_type in ("DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP") else "VARCHAR"


def plain_columns(db: Connection, table: str) -> dict[str, str]:
    return {name: plain_type(sql_type) for name, (sql_type, _) in columns_of(db, table).items()}


def write_parquet(db: Connection, table: str, file: Path) -> list[str]:
    db.execute(f"copy (from {quoted(table)}) to {literal(str(file))} (format parquet)").fetchall()
    return []


def write_csv(db: Connection, table: str, file: Path, raw: bool = False) -> list[str]:
    cells, counts, n_changed = [], [], 0
    for name, kind in plain_columns(db, table).items():
        cell, header = quoted(name), name
        if kind == "VARCHAR" and not raw:
            is_formula = f"regexp_matches({cell}::varchar, {literal(_FORMULA)})"
            counts.append(f"count(*) filter ({is_formula})")
            cell = f"case when {is_formula} then '''' else '' end || {cell}::varchar"
        if re.match(_FORMULA, name) and not raw:
            header, n_changed = f"'{name}", n_changed + 1
        cells.append(f"{cell} as {quoted(header)}")
    query = f"select {', '.join(cells)} from {quoted(table)}"
    db.execute(f"copy ({query}) to {literal(str(file))} (format csv, header)").fetchall()
    if counts:
        n_changed += sum(db.sql(f"select {', '.join(counts)} from {quoted(table)}").fetchall()[0])
    if not n_changed:
        return []
    return [
        f"Put an apostrophe before the text of {counted(n_changed, 'cell')} that a spreadsheet would run as a "
        "formula. For the exact text, add --raw or export to .xlsx."
    ]


def write_excel(db: Connection, table: str, file: Path) -> list[str]:
    return write_workbook(db, {table: quoted(table)}, file)


def write_workbook(db: Connection, sheets: Mapping[str, str], file: Path) -> list[str]:
    """`sheets` has, for each sheet's name, what to select from: a quoted table, or a query in brackets."""
    for name, table in sheets.items():
        _require_room(db, name, table, _sheet_columns(db, table))
    # Zipped in memory, since a ZipFile that fails on a full disk prints a traceback as it is collected.
    packed = BytesIO()
    try:
        with xlsxwriter.Workbook(
            packed, {"constant_memory": True, "tmpdir": file.parent, "use_zip64": True}
        ) as book:
            for name, table in sheets.items():
                _write_sheet(book, book.add_worksheet(re.sub(r"\W", "_", name)[:31]), db, table)
    except XlsxFileError as error:
        raise OSError(str(error)) from None
    file.write_bytes(packed.getvalue())
    return []


def _sheet_columns(db: Connection, table: str) -> dict[str, str]:
    return {name: plain_type(sql_type) for name, sql_type, *_ in db.sql(f"describe from {table}").fetchall()}


def _write_sheet(book: xlsxwriter.Workbook, sheet: Worksheet, db: Connection, table: str) -> None:
    columns = _sheet_columns(db, table)
    casts = ", ".join(f"{quoted(name)}::{kind}" for name, kind in columns.items())
    rows = db.sql(f"select {casts} from {table}").to_arrow_table()
    # The text format keeps a cell text even after someone edits it.
    codes = {"VARCHAR": "@", "DATE": "yyyy-mm-dd", "TIMESTAMP": "yyyy-mm-dd hh:mm:ss"}
    styles = {kind: book.add_format({"num_format": code}) for kind, code in codes.items()}
    bold = book.add_format({"num_format": "@", "bold": True})
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(columns):
        sheet.set_column(column, column, max(len(name) + 2, 19))
        _write_cell(sheet, 0, column, name, bold)
    column_styles = [styles.get(kind) for kind in columns.values()]
    batches = (batch.to_pydict().values() for batch in rows.to_batches(10_000))
    for row, values in enumerate((row for batch in batches for row in zip(*batch, strict=True)), 1):
        for column, value in enumerate(values):
            if value is not None:
                _write_cell(sheet, row, column, value, column_styles[column])


def _require_room(db: Connection, sheet: str, table: str, columns: dict[str, str]) -> None:
    """XlsxWriter drops what does not fit, without a word."""
    texts = [name for name, kind in columns.items() if kind == "VARCHAR"]
    measures = ["count(*)", *(f"coalesce(max(length({quoted(name)}::varchar)), 0)" for name in texts)]
    [(n_rows, *lengths)] = db.sql(f"select {', '.join(measures)} from {table}").fetchall()
    remedy = "Export it to .parquet or .csv, or choose a part of it with  tradearea sql DIR QUERY --csv"
    for count, most, noun in ((n_rows, _SHEET_ROWS - 1, "rows"), (len(columns), _SHEET_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{sheet} has {count:,} {noun}, and an Excel sheet holds {most:,}. {remedy}")
    for name, length in zip(texts, lengths, strict=True):
        if length > _CELL_CHARACTERS:
            raise InputError(
                f"{sheet} has a text of {length:,} characters in its column {name}, and an Excel cell holds "
                f"{_CELL_CHARACTERS:,}. {remedy}"
            )


def _write_cell(sheet: Worksheet, row: int, column: int, value: object, style: Format | None) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif (isinstance(value, float) and math.isfinite(value)) or (
        isinstance(value, int) and abs(value) < _EXACT_INTEGERS
    ):
        sheet.write_number(row, column, value)
    elif isinstance(value, date) and value.toordinal() >= _FIRST_DAY:
        sheet.write_datetime(row, column, value, style)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own XML. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
