"""The one place where tables and columns are defined and described: the TOML files in `definitions/`.

A column is written `name = "type: comment"`, under its table or, to serve every table, under `[glossary]`.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tradearea.sql_text import literal, quoted
from tradearea.warehouse.connection import Connection, relations

# Tables that no step owns and no run drops. A change to one needs a migration.
PERMANENT = ("warehouse_info", "build_steps", "checks", "superseded_files", "estimate_history", "fit_history")


@dataclass(frozen=True)
class TableDefinition:
    about: str
    # name: (SQL type, comment)
    columns: dict[str, tuple[str, str]]


@cache
def _load() -> tuple[dict[str, tuple[str, str]], dict[str, TableDefinition]]:
    def column(text: str) -> tuple[str, str]:
        sql_type, comment = text.split(": ", 1)
        return sql_type, comment

    files = [
        tomllib.loads(f.read_text("utf-8"))
        for f in sorted(Path(__file__).with_name("definitions").glob("*.toml"))
    ]
    glossary = {name: column(text) for file in files for name, text in file.pop("glossary", {}).items()}
    tables = {
        table: TableDefinition(
            entry["about"],
            {
                name: column(entry[name]) if name in entry else glossary[name]
                for name in entry["columns"].split()
            },
        )
        for file in files
        for table, entry in file.items()
    }
    return glossary, tables


def glossary() -> dict[str, str]:
    return {name: comment for name, (_, comment) in _load()[0].items()}


def definitions() -> dict[str, TableDefinition]:
    return _load()[1]


def create(db: Connection, table: str) -> None:
    """Creates a defined table, empty, unless it is there."""
    if table in relations(db):
        return
    definition = definitions()[table]
    columns = ", ".join(f"{quoted(name)} {sql_type}" for name, (sql_type, _) in definition.columns.items())
    db.execute(f"create table {table} ({columns})")
    describe(
        db, table, definition.about, {name: comment for name, (_, comment) in definition.columns.items()}
    )


def describe(
    db: Connection, table: str, about: str, comments: Mapping[str, str], otherwise: str = ""
) -> None:
    statements = [f"comment on {relations(db)[table]} {quoted(table)} is {literal(about)}"]
    for name in columns_of(db, table):
        statements.append(
            f"comment on column {quoted(table)}.{quoted(name)} is {literal(comments.get(name, otherwise))}"
        )
    db.execute(";".join(statements))


def columns_of(db: Connection, table: str) -> dict[str, tuple[str, str]]:
    """Each column's SQL type and comment, as the warehouse has them."""
    found = db.execute(
        "select column_name, data_type, coalesce(comment, '') from duckdb_columns() where database_name = 'warehouse' "
        "and schema_name = 'main' and lower(table_name) = ? order by column_index",
        [table],
    )
    return {name: (sql_type, comment) for name, sql_type, comment in found.fetchall()}


def comments_of(db: Connection, *tables: str) -> dict[str, str]:
    return {
        name: comment for table in tables for name, (_, comment) in columns_of(db, table).items() if comment
    }
