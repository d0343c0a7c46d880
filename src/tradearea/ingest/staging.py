"""Copies a sheet into a temporary table, without its blank rows, repeated headers and footer."""

import duckdb
import pyarrow as pa

from tradearea.errors import InputError, counted
from tradearea.ingest.footers import LONGEST_FOOTER, footer_rows
from tradearea.ingest.formats import unreadable
from tradearea.ingest.sheet import ROW, Sheet, empty_file


def stage(db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, one_value_will_do: bool) -> None:
    columns = [f"c{i}" for i in range(len(sheet.headers))]
    is_text = not sheet.typed
    blank = " and ".join(f"coalesce(trim({column}), '') = ''" for column in columns) if is_text else "false"
    db.register("sheet_data", sheet.data)
    try:
        db.execute(f"create or replace temp table {table} as from sheet_data where not ({blank})")
    except (duckdb.InvalidInputException, duckdb.NotImplementedException, pa.ArrowInvalid) as error:
        raise unreadable(sheet.label, error) from None
    finally:
        db.unregister("sheet_data")
    if is_text:
        _drop_repeated_headers(db, sheet, table, columns)
        _drop_footer(db, sheet, table, one_value_will_do)
    if not db.sql(f"select 1 from {table} limit 1").fetchall():
        raise empty_file(sheet.label)


def _drop_repeated_headers(
    db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, columns: list[str]
) -> None:
    same = " and ".join(f"{column} = ?" for column in columns)
    db.execute(f"delete from {table} where {same}", sheet.headers)
    # Census tables have a second header, of descriptions.
    is_second = f"'Geographic Area Name' in ({', '.join(columns)})"
    is_second += "".join(f" or starts_with({column}, 'Estimate!!')" for column in columns[:20])
    if "GEO_ID" in sheet.headers:
        is_second += f" or c{sheet.headers.index('GEO_ID')} in ('Geography', 'id')"
    db.execute(f"delete from {table} where {ROW} = (select min({ROW}) from {table}) and ({is_second})")


def _drop_footer(db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, one_value_will_do: bool) -> None:
    width = len(sheet.headers)
    ragged = [(row, cells) for row, cells in sheet.ragged if any(cell.strip() for cell in cells)]
    whole = db.sql(f"from {table} order by {ROW} desc limit {LONGEST_FOOTER + 1}").fetchall()
    last = sorted(ragged + [(found[-1], list(found[:-1])) for found in whole], reverse=True)
    footer = [
        (row, " ".join(next((cell for cell in cells if cell), "").split()))
        for row, cells in footer_rows(last, sheet, one_value_will_do)
    ]
    for row, cells in ragged:
        if not footer or row < footer[-1][0]:
            cause = (
                "a delimiter inside a value that has no quotes" if len(cells) > width else "a line cut short"
            )
            raise InputError(
                f"{sheet.label}, row {row}: it has {counted(len(cells), 'value')}, "
                f"and the header has {width}. "
                f'Look for {cause} or an unclosed quote, near "{(sheet.delimiter or ",").join(cells)[:80]}".'
            )
    if footer:
        first, text = footer[-1]
        db.execute(f"delete from {table} where {ROW} >= {first}")
        sheet.notes.append(
            f'{sheet.label}: from row {first} on ("{text[:60]}") was taken as a footer and skipped.'
        )
