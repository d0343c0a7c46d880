"""The headers of the USDA's SNAP lists and the Census Bureau's Gazetteer, for columns that are otherwise absent."""

import re
from collections.abc import Collection

import duckdb

from tradearea.ingest.derive import set_column
from tradearea.study.inputs import InputSpec

_HEADERS = {
    "stores": {"store_id": "record_?id"},
    "tracts": {"lat": "intptlat([012]0)?", "lon": "intptlong?([012]0)?", "population": "pop[012]0"},
}


def is_snap_list(columns: Collection[str]) -> bool:
    return "store_name" in columns and not {"zip5", "zip4", "record_id"}.isdisjoint(columns)


def supply_columns(
    db: duckdb.DuckDBPyConnection,
    table: str,
    spec: InputSpec,
    names: Collection[str],
    computed: Collection[str],
    n_files: int,
) -> list[str]:
    """Adds those of `names` that `table` lacks, and returns them."""
    columns, added = db.table(table).columns, []
    given = {*columns, *(spec.columns.keys() - set(names))}
    if {"x", "geometry"} & set(computed):
        given |= {"lat", "lon"}
    for name, pattern in _HEADERS.get(spec.name, {}).items():
        found = [column for column in columns if re.fullmatch(pattern, column)]
        if name not in given and len(found) == 1:
            kind = "varchar" if name == "store_id" else "double"
            if kind == "varchar" or str(db.sql(f"select {found[0]} from {table}").types[0]) != "VARCHAR":
                set_column(db, table, name, f"{found[0]}::{kind}")
                added.append(name)
    if spec.name == "stores" and "store_id" not in {*given, *added} and is_snap_list(columns):
        # The lists by state have no id.
        set_column(db, table, "store_id", "source_file || ':' || " * (n_files > 1) + "source_row::varchar")
        added.append("store_id")
    return added
