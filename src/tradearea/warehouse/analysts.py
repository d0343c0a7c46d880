"""Keeps the tables, views and macros that analysts make in the warehouse, whenever they make them.

A run starts from a copy, so earlier ones come along by themselves. The hard case is a connection that is open
for writing when a run publishes: it goes on writing to the file that was replaced. That file is kept as
*superseded*, and each run carries over what is new in it until its writer has gone.
"""

import json
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb

from tradearea.errors import listing
from tradearea.sql_text import literal, quoted
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import Connection, open_copy, relations
from tradearea.warehouse.edits import free_name, undo_edits
from tradearea.warehouse.fingerprints import digest
from tradearea.warehouse.manifest import Manifest

# By JSON [kind, schema, name]: a table's checksum, or the SQL that defines a view or a macro.
Inventory = dict[str, str]
_OTHER = "tradearea_superseded_file"
_CREATE_VIEW = re.compile(r'CREATE VIEW (?:"[^"]*"|[^\s"(])+')
_ITEMS = """
select 'table', schema_name, table_name, null from duckdb_tables() where database_name = 'warehouse'
union all
select 'view', schema_name, view_name, sql from duckdb_views() where database_name = 'warehouse' and not internal
union all
select 'macro', schema_name, function_name, string_agg(
    '(' || coalesce(array_to_string(parameters, ', '), '') || ') as '
    || if(function_type = 'table_macro', 'table ', '') || macro_definition, ', ' order by macro_definition
)
from duckdb_functions() where database_name = 'warehouse' and not internal group by all
"""


def inventory(db: Connection) -> Inventory:
    """What tradearea did not make."""
    ours = (Manifest(db).tables if "build_steps" in relations(db) else set()) | set(catalog.PERMANENT)
    items = {}
    for kind, schema, name, definition in db.execute(_ITEMS).fetchall():
        if kind == "macro" or schema != "main" or name.lower() not in ours:
            rows = f"select count(*), sum(hash(to_json(_row))) from warehouse.{quoted(schema)}.{quoted(name)} as _row"
            items[json.dumps([kind, schema, name])] = definition or digest(db.execute(rows).fetchall())
    return items


def carry_over(
    db: Connection, file: Path, known: Inventory, scratch: Path, keep_in: Path, notice: Callable[[str], None]
) -> Inventory:
    """Copies in what an analyst has made or changed in `file` since it held `known`. Returns what it holds now."""
    copy = scratch / "superseded.duckdb"
    with open_copy(file, copy).db as other:
        undo_edits(Manifest(other), lambda message: None)
        theirs = inventory(other)
    mine = inventory(db)
    waiting = [item for item, state in theirs.items() if state not in (known.get(item), mine.get(item))]
    db.execute(f"attach {literal(str(copy))} as {_OTHER} (read_only)")
    # Views and macros can read one another, so each pass may make more of them possible.
    while waiting:
        failed = []
        for item in waiting:
            try:
                target = _bring(
                    db, item, theirs[item], replace=item in mine and mine[item] == known.get(item)
                )
            except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError):
                failed.append(item)
            else:
                notice(
                    f"The {_called(item)} was written while a run replaced the warehouse. It is in the new one as {target}."
                )
        if failed == waiting:
            break
        waiting = failed
    db.execute(f"detach {_OTHER}")
    if waiting:
        kept = keep_in / f"not-carried-over-{digest(theirs)[:8]}.duckdb"
        try:
            shutil.move(copy, kept)
        except OSError:
            kept.unlink(missing_ok=True)
            raise
        notice(
            f"These could not be carried over to the new warehouse: {listing(map(_called, waiting))}. They are in {kept}."
        )
    return theirs


def _called(item: str) -> str:
    kind, schema, name = json.loads(item)
    return f"{kind} {name}" if schema == "main" else f"{kind} {schema}.{name}"


def _bring(db: Connection, item: str, definition: str, replace: bool) -> str:
    """Returns the name that it has here. `replace` says that ours is the version which the analyst changed."""
    kind, schema, name = json.loads(item)
    home = f"warehouse.{quoted(schema)}"
    db.execute(f"create schema if not exists {home}")
    if kind == "macro":
        db.execute(f"create {'or replace ' * replace}macro {home}.{quoted(name)}{definition}")
        return name

    def create(called: str) -> str:
        target = f"create or replace {kind} {home}.{quoted(called)}"
        source = f" as from {_OTHER}.{quoted(schema)}.{quoted(name)}"
        db.execute(target + (source if kind == "table" else _CREATE_VIEW.sub("", definition, count=1)))
        return called

    if replace:
        # A table that another refers to by a foreign key cannot be replaced.
        with suppress(duckdb.Error):
            return create(name)
    return create(free_name(db, schema, name, "recovered"))


def known_in(db: Connection) -> dict[str, Inventory]:
    """For each superseded file, what has been carried over from it."""
    catalog.create(db, "superseded_files")
    return {file: json.loads(tables) for file, tables in db.sql("from superseded_files").fetchall()}


def record_known(db: Connection, known: dict[str, Inventory]) -> None:
    db.execute("delete from superseded_files")
    for file, tables in known.items():
        db.execute("insert into superseded_files values (?, ?)", [file, json.dumps(tables)])
