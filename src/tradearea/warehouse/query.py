"""Read-only SQL for the user."""

import re

import duckdb

from tradearea.errors import InputError, suggestion
from tradearea.sql_text import error_summary
from tradearea.warehouse.connection import Connection, relations


def select(db: Connection, query: str) -> Connection:
    """A reader may hold a throw-away copy, so a write must be refused here or it would vanish in silence."""
    statements = duckdb.extract_statements(query)
    if not statements:
        raise InputError('The query is empty. Try "show tables".')
    kind, text = statements[0].type, statements[0].query
    # DuckDB expands a PIVOT into several statements, and would do the same for a CREATE with one inside.
    is_pivot = kind == duckdb.StatementType.MULTI and re.match(
        r"[\s(]*(pivot|select|from|with)\b", text, re.I
    )
    if len(statements) > 1 or not (
        kind in (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN) or is_pivot
    ):
        raise InputError(
            "This runs one read-only query. To keep a table of your own, put its SELECT in sql/NAME.sql in "
            "the study folder."
        )
    return db.execute(query)


def explain_failure(db: Connection, error: duckdb.Error) -> InputError:
    if table := re.search(r"Table with name \"?(\w+)\"? does not exist", str(error)):
        return InputError(f'There is no table "{table[1]}". {suggestion(table[1], sorted(relations(db)))}')
    return InputError(f"The query failed: {error_summary(error)}")
