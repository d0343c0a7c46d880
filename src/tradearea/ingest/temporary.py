"""Temporary tables that may be views. A clean file's rows are a view of its codes until something changes them."""

import duckdb


def _is_view(db: duckdb.DuckDBPyConnection, table: str) -> bool:
    return bool(
        db.execute("select 1 from duckdb_views() where temporary and view_name = ?", [table]).fetchall()
    )


def drop(db: duckdb.DuckDBPyConnection, table: str) -> None:
    db.execute(f"drop {'view' if _is_view(db, table) else 'table'} if exists temp.{table}")


def rename(db: duckdb.DuckDBPyConnection, table: str, name: str) -> None:
    db.execute(f"alter {'view' if _is_view(db, table) else 'table'} {table} rename to {name}")


def rewrite(db: duckdb.DuckDBPyConnection, table: str, query: str) -> None:
    """Replaces `table` with the rows of `query`, which may read it."""
    if _is_view(db, table):
        db.execute(f"create or replace temp table _rewritten as {query}")
        db.execute(f"drop view temp.{table}; alter table _rewritten rename to {table}")
    else:
        db.execute(f"create or replace temp table {table} as {query}")


def make_writable(db: duckdb.DuckDBPyConnection, table: str) -> None:
    if _is_view(db, table):
        rewrite(db, table, f"from {table}")
