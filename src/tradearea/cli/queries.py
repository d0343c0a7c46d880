"""Prints the result of the user's SQL."""

import csv
import sys
from pathlib import Path

import duckdb

from tradearea.cli.console import print_table, say, warn
from tradearea.study.folder import working_in
from tradearea.warehouse.connection import Connection, reading
from tradearea.warehouse.query import explain_failure, select
from tradearea.warehouse.reliability import about_results

_MOST_ROWS_SHOWN = 1000


def print_query(folder: Path, query: str, as_csv: bool) -> None:
    with reading(folder) as db, working_in(folder):
        try:
            (_print_csv if as_csv else _print_rows)(select(db, query))
        except duckdb.Error as error:
            raise explain_failure(db, error) from None
        warn_of_failed_fits(db)


def warn_of_failed_fits(db: Connection) -> None:
    for message in about_results(db):
        warn(message)


def _print_csv(result: Connection) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    rows = result.fetchmany(10_000)
    writer.writerow(column[0] for column in result.description)
    while rows:
        writer.writerows(
            [str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows
        )
        rows = result.fetchmany(10_000)


def _print_rows(result: Connection) -> None:
    rows = result.fetchmany(_MOST_ROWS_SHOWN + 1)
    names, types, *_ = zip(*result.description, strict=True)
    result.abort()
    numeric = [any(word in str(kind) for word in ("INT", "DOUBLE", "FLOAT", "DECIMAL")) for kind in types]
    print_table(names, ([_cell(value) for value in row] for row in rows[:_MOST_ROWS_SHOWN]), numeric)
    if len(rows) > _MOST_ROWS_SHOWN:
        say(f"Only the first {_MOST_ROWS_SHOWN:,} rows are shown. Add --csv for all of them.")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
