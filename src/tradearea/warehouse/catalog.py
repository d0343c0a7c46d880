"""Every table and column, as defined and described by the TOML files in `definitions/` and in each subject's folder.

A column is written `name = "type: comment"`, under its table or, to serve every table, under `[glossary]`.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tradearea.sql_text import literal, quoted
from tradearea.subjects import SUBJECTS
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

    folders = [Path(__file__).with_name("definitions"), *(subject.folder for subject in SUBJECTS)]
    files = [tomllib.loads(f.read_text("utf-8")) for folder in folders for f in sorted(folder.glob("*.toml"))]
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
    comments = {name: comment for name, (_, comment) in definition.columns.items()}
    db.execute(f"create table {table} ({columns}); {_commenting('table', table, definition.about, comments)}")


def describe(
    db: Connection, table: str, about: str, comments: Mapping[str, str], otherwise: str = ""
) -> None:
    by_column = {name: comments.get(name, otherwise) for name in types_of(db, table)}
    db.execute(_commenting("view" if view_sql(db, table) else "table", table, about, by_column))


def _commenting(kind: str, table: str, about: str, comments: Mapping[str, str]) -> str:
    columns = (
        f"comment on column {quoted(table)}.{quoted(c)} is {literal(text)}" for c, text in comments.items()
    )
    return ";".join([f"comment on {kind} {quoted(table)} is {literal(about)}", *columns])


def types_of(db: Connection, table: str) -> dict[str, str]:
    """Each column's SQL type. It is quicker than `columns_of`, which goes through every table."""
    found = db.execute(
        f"select name, type from pragma_table_info({literal('warehouse.main.' + quoted(table))})"
    )
    return dict(found.fetchall())


def columns_of(db: Connection, *tables: str) -> dict[str, tuple[str, str]]:
    """Each column's SQL type and comment, as the warehouse has them."""
    return {name: (sql_type, comment) for name, sql_type, comment in _columns(db, tables)}


def comments_of(db: Connection, *tables: str) -> dict[str, str]:
    return {name: comment for name, _, comment in _columns(db, tables) if comment}


def _columns(db: Connection, tables: Sequence[str]) -> list[tuple[str, str, str]]:
    if not tables:
        return []
    found = db.execute(
        "select lower(table_name), column_index, column_name, data_type, coalesce(comment, '') from duckdb_columns() "
        "where database_name = 'warehouse' and schema_name = 'main' "
        f"and lower(table_name) in ({', '.join(map(literal, tables))})"
    )
    return [row[2:] for row in sorted(found.fetchall(), key=lambda row: (tables.index(row[0]), row[1]))]


def view_sql(db: Connection, name: str) -> list[tuple[str]]:
    """One row, with the view's definition, or none if `name` is not a view."""
    views = "select sql from duckdb_views() where database_name = 'warehouse' and schema_name = 'main'"
    return db.execute(f"{views} and lower(view_name) = ?", [name]).fetchall()
