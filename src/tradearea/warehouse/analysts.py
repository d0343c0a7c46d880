"""Keeps the tables that analysts make in the warehouse, whenever they make them.

A run starts from a copy, so earlier tables come along by themselves. The hard case is a connection that is
open for writing when a run publishes: it goes on writing to the file that was replaced. That file is kept as
*superseded*, and each run carries over what is new in it until its writer has gone.
"""

import json
from collections.abc import Callable
from pathlib import Path

import duckdb

from tradearea.sql_text import error_summary, literal, quoted
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import Connection, open_copy, relations
from tradearea.warehouse.fingerprints import digest
from tradearea.warehouse.manifest import Manifest, measure

# By "schema.name", quoted: "table:CHECKSUM" or "view:SQL".
Inventory = dict[str, str]


def inventory(db: Connection) -> Inventory:
    """The tables and views that tradearea did not make."""
    ours = (Manifest(db).tables if "build_steps" in relations(db) else set()) | set(catalog.PERMANENT)
    found = db.sql(
        "select schema_name, table_name, null from duckdb_tables() where database_name = 'warehouse' union all "
        "select schema_name, view_name, sql from duckdb_views() where database_name = 'warehouse' and not internal"
    ).fetchall()
    items = {}
    for schema, name, view in found:
        if schema != "main" or name.lower() not in ours:
            full = f"{quoted(schema)}.{quoted(name)}"
            query = f"select count(*), sum(hash(to_json(_row))) from {full} as _row"
            items[full] = (
                f"view:{view}"
                if view
                else f"table:{digest([db.table(full).columns, db.sql(query).fetchall()])}"
            )
    return items


def carry_over(
    db: Connection, file: Path, known: Inventory, scratch: Path, notice: Callable[[str], None]
) -> Inventory:
    """Copies in what an analyst has made or changed in `file` since it held `known`. Returns what it holds now."""
    copy = scratch / "analyst.duckdb"
    with open_copy(file, copy).db as other:
        theirs = inventory(other)
    fresh = {name: state for name, state in theirs.items() if state != known.get(name)}
    if not fresh:
        return theirs
    mine = inventory(db)
    db.execute(f"attach {literal(str(copy))} as analyst (read_only)")
    for name, state in sorted(fresh.items(), key=lambda item: item[1].startswith("view:")):
        if mine.get(name) == state:
            continue
        db.execute(f"create schema if not exists {name[: name.index(chr(34) + '.') + 1]}")
        if name in mine and mine[name] == known.get(name):
            db.execute(f"drop {mine[name].partition(':')[0]} {name}")
        target = _free_name(db, name, "recovered")
        _copy(db, name, state, target)
        notice(f"{name} was written while a run replaced the warehouse. It is in the new one as {target}.")
    db.execute("detach analyst")
    return theirs


def _copy(db: Connection, name: str, state: str, target: str) -> None:
    if state.startswith("table:"):
        db.execute(f"create table {target} as from analyst.{name}")
        return
    try:
        db.execute(f"create view {target} as {state.split(' AS ', 1)[1]}")
    except duckdb.Error as error:
        # What it reads is gone, so only its text can be saved.
        db.execute(f"create table {target} as select ? as sql, ? as error", [state[5:], error_summary(error)])


def _free_name(db: Connection, name: str, suffix: str) -> str:
    listing = (
        "select table_schema, table_name from information_schema.tables where table_catalog = 'warehouse'"
    )
    taken = {f"{quoted(schema)}.{quoted(table)}".lower() for schema, table in db.sql(listing).fetchall()}
    taken |= {f'"main".{quoted(table)}' for table in catalog.definitions()}
    candidates = (name, *(f'{name[:-1]}_{suffix}{f"_{n}" * (n > 1)}"' for n in range(1, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate.lower() not in taken)


def known_in(db: Connection) -> dict[str, Inventory]:
    """For each superseded file, what has been carried over from it."""
    catalog.create(db, "superseded_files")
    return {file: json.loads(tables) for file, tables in db.sql("from superseded_files").fetchall()}


def record_known(db: Connection, known: dict[str, Inventory]) -> None:
    db.execute("delete from superseded_files")
    for file, tables in known.items():
        db.execute("insert into superseded_files values (?, ?)", [file, json.dumps(tables)])


def undo_edits(manifest: Manifest, notice: Callable[[str], None]) -> bool:
    """Has our tables rebuilt if someone dropped or edited them, and keeps the edited ones under new names."""
    db, kinds, spoilt = manifest.db, relations(manifest.db), set()
    for table in sorted(manifest.tables):
        kind = kinds.get(table)
        # A view's rows follow from the tables under it, which are judged themselves.
        if kind == "view" or (kind == "table" and _is_intact(manifest, table)):
            continue
        spoilt.add(table)
        if kind is not None:
            target = _free_name(db, f'"main".{quoted(table)}', "edited")
            db.execute(f"create table {target} as from {quoted(table)}; drop {kind} {quoted(table)}")
            notice(
                f"The table {table} was changed by hand, and is built again. The changed one is kept as {target}."
            )
    steps = [
        step for step, record in manifest.records.items() if any(o.table in spoilt for o in record.outputs)
    ]
    manifest.remove(steps)
    return bool(steps)


def _is_intact(manifest: Manifest, table: str) -> bool:
    owned = [
        (output, checksum)
        for record in manifest.records.values()
        for output, checksum in zip(record.outputs, record.checksums, strict=True)
        if output.table == table
    ]
    try:
        found = [measure(manifest.db, output) for output, _ in owned]
    except duckdb.BinderException:
        return False
    [(total,)] = manifest.db.sql(f"select count(*) from {quoted(table)}").fetchall()
    return [checksum for _, checksum in found] == [checksum for _, checksum in owned] and total == sum(
        n for n, _ in found
    )
