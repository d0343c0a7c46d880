"""A merger's tables as one workbook, with sheets that say what they hold and what stands against them."""

import json
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from tradearea.dbt_like_sql import sql_files
from tradearea.errors import InputError, counted, suggestion
from tradearea.sql_text import literal, quoted
from tradearea.warehouse.catalog import columns_of, definitions
from tradearea.warehouse.connection import Connection, relations
from tradearea.warehouse.export_formats import write_workbook

_PREFIX = "mergers."
# The sheets that a reader wants first. The others follow by name.
_FIRST = (
    "mergers",
    "merger_stores",
    "merger_areas",
    "merger_store_prices",
    "merger_sensitivity",
    "merger_remedies",
)


def merger_named(db: Connection, name: str, tables: Collection[str]) -> str | None:
    """The merger that `mergers.NAME` means or, unless a table has that name, `NAME` alone."""
    if name.lower() in tables:
        return None
    queries = [f"select merger from {quoted(table)}" for table in _merger_tables(db)]
    known = [merger for (merger,) in db.sql(" union ".join(queries)).fetchall()] if queries else []
    if (merger := name.removeprefix(_PREFIX)) in known:
        return merger
    if name.startswith(_PREFIX):
        hint = (
            suggestion(merger, sorted(known)) if known else "Add a [mergers.NAME] section, and run the study."
        )
        raise InputError(f'The warehouse has no merger "{merger}". {hint}')
    return None


def _merger_tables(db: Connection) -> list[str]:
    """An analyst's own tables are left out: they may hold what is not meant to be sent."""
    if "build_steps" not in (present := relations(db)):
        return []
    steps = db.sql("select outputs from build_steps").fetchall()
    marts = {Path(label).stem for label in sql_files()}
    ours = {each["table"] for (outputs,) in steps for each in json.loads(outputs)} & {*definitions(), *marts}
    found = [table for table in sorted(ours) if table in present and "merger" in columns_of(db, table)]
    return sorted(found, key=lambda table: _FIRST.index(table) if table in _FIRST else len(_FIRST))


def write_merger(db: Connection, merger: str, file: Path) -> list[str]:
    sheets, contents, meanings, models = {}, [], [], set[str]()
    query = (
        "select table_name, comment from duckdb_tables() union select view_name, comment from duckdb_views()"
    )
    about = {table: comment for table, comment in db.sql(query).fetchall() if comment}
    for table in _merger_tables(db):
        rows, columns = f"from {quoted(table)} where merger = {literal(merger)}", columns_of(db, table)
        if not (n_rows := db.sql(rows).shape[0]):
            continue
        if "model" in columns:
            models.update(model for (model,) in db.sql(f"select distinct model {rows}").fetchall())
        sheets[table] = f"({rows})"
        contents.append({"sheet": table, "rows": n_rows, "about": about.get(table)})
        meanings += [{"sheet": table, "column": name, "meaning": text} for name, (_, text) in columns.items()]
    notes = {"contents": contents, "warnings": _warnings(db, merger, models), "columns": meanings}
    for name, records in notes.items():
        if records:
            db.register(f"_sheet_{name}", pa.Table.from_pylist(records))
    order = [name for name in ("contents", "warnings", *sheets, "columns") if name in sheets or notes[name]]
    write_workbook(db, {name: sheets.get(name, f"_sheet_{name}") for name in order}, file)
    return [f"It has {counted(len(sheets), 'table')} of the merger {merger}. The first sheet lists them."]


def _warnings(db: Connection, merger: str, models: set[str]) -> list[dict[str, object]]:
    """The workbook travels without the report, so it carries the warnings of the merger and its models."""
    query = "select step, message from checks where not passed and step = ? order by message"
    steps = [
        step
        for step, outputs in db.sql("select step, outputs from build_steps order by step").fetchall()
        if any(step.startswith(f"models/{model}/") for model in models)
        or any(each["rows"].get("merger") == merger for each in json.loads(outputs))
    ]
    found = {message: step for name in steps for step, message in db.execute(query, [name]).fetchall()}
    return [{"step": step, "warning": message} for message, step in found.items()]
