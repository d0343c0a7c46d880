"""Finds our own tables that someone has dropped or changed by hand."""

from collections.abc import Callable

import duckdb

from tradearea.sql_text import quoted
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import Connection, relations
from tradearea.warehouse.manifest import Manifest, measure


def undo_edits(manifest: Manifest, notice: Callable[[str], None]) -> bool:
    """Has such tables rebuilt, and keeps the changed ones under new names. Returns whether there were any."""
    db, kinds = manifest.db, relations(manifest.db)
    spoilt = {
        table
        for table in manifest.tables
        if table not in kinds or not _is_intact(manifest, table, kinds[table])
    }
    for table in sorted(spoilt & kinds.keys()):
        target = free_name(db, "main", table, "edited")
        if kinds[table] == "view":
            db.execute(f"alter view {quoted(table)} rename to {quoted(target)}")
        else:
            # Copied, since a table that has been given an index cannot be renamed.
            db.execute(f"create table {quoted(target)} as from {quoted(table)}; drop table {quoted(table)}")
        notice(f"{table} was changed by hand, and is built again. The changed one is kept as {target}.")
    steps = [
        step for step, record in manifest.records.items() if any(o.table in spoilt for o in record.outputs)
    ]
    manifest.remove(steps)
    return bool(steps)


def _is_intact(manifest: Manifest, table: str, kind: str) -> bool:
    owned = [
        (output, checksum)
        for record in manifest.records.values()
        for output, checksum in zip(record.outputs, record.checksums, strict=True)
        if output.table == table
    ]
    try:
        found = [measure(manifest.db, output, count_views=False) for output, _ in owned]
    except duckdb.BinderException:
        return False
    if [checksum for _, checksum in found] != [checksum for _, checksum in owned]:
        return False
    rows = f"select count(*) from {quoted(table)}"
    return kind == "view" or manifest.db.execute(rows).fetchall() == [(sum(count for count, _ in found),)]


def free_name(db: Connection, schema: str, name: str, suffix: str) -> str:
    """`name`, or else `name_suffix`, `name_suffix_2` and so on."""
    listing = (
        "select lower(table_name) from information_schema.tables "
        "where table_catalog = 'warehouse' and table_schema = ?"
    )
    taken = {table for (table,) in db.execute(listing, [schema]).fetchall()}
    taken |= catalog.definitions().keys() if schema == "main" else set()
    candidates = (name, f"{name}_{suffix}", *(f"{name}_{suffix}_{n}" for n in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate.lower() not in taken)
