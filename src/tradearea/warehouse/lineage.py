"""What a user's query reads and calls."""

import re
from functools import cache

import duckdb
import sqlglot
from sqlglot import exp

from tradearea.errors import InputError
from tradearea.sql_text import error_summary


def functions_called(text: str) -> set[str]:
    """Those that sqlglot does not know."""
    trees = filter(None, sqlglot.parse(text, "duckdb"))
    return {call.name.lower() for tree in trees for call in tree.find_all(exp.Anonymous)}


@cache
def lineage(text: str, label: str) -> tuple[tuple[str, ...], bool]:
    """The warehouse's tables that it reads, and whether it reads anything else."""
    try:
        tree = sqlglot.parse(text, "duckdb")
    except sqlglot.errors.SqlglotError as error:
        try:
            duckdb.extract_statements(text)
            cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).split("\n")[0]
        except duckdb.Error as clearer:
            cause = error_summary(clearer)
        raise InputError(f"{label} cannot be read: {cause}") from None
    statements = [node for node in tree if node is not None and not isinstance(node, exp.Semicolon)]
    if len(statements) != 1 or not isinstance(statements[0], exp.Query | exp.Pivot | exp.Values):
        raise InputError(f"{label} must hold one SELECT and nothing else. Its result becomes the table.")
    # Every table node is visited, because scope analysis misses the source of a top-level PIVOT.
    sources = [table for table in statements[0].find_all(exp.Table) if not _is_cte(table)]
    named = [
        t for t in sources if isinstance(t.this, exp.Identifier) and t.db.lower() in ("", "main", "warehouse")
    ]
    return tuple(sorted({table.name.lower() for table in named})), len(named) < len(sources)


def _is_cte(table: exp.Table) -> bool:
    """In `with stores as (from stores) from stores`, the first is the table and the second the CTE."""
    if table.db:
        return False
    child: exp.Expr = table
    while (node := child.parent) is not None:
        if isinstance(node, exp.With):
            visible = node.expressions if node.recursive else node.expressions[: child.index]
        else:
            clauses = [c for c in node.args.values() if isinstance(c, exp.With) and c is not child]
            visible = clauses[0].expressions if clauses else []
        if any(cte.alias.lower() == table.name.lower() for cte in visible):
            return True
        child = node
    return False
