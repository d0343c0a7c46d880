"""SQL models: one SELECT in a file, which makes the table of the file's name.

Comment lines at the top describe the table. Three kinds are settings:

    -- key: model, chain          checked to be unique
    -- materialized: view
    -- column share: What the column means.
"""

import re
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path

import duckdb
import sqlglot
from sqlglot import exp

from tradearea.errors import InputError
from tradearea.sql_expressions import blaming
from tradearea.sql_text import error_summary, quoted
from tradearea.study.folder import USER_SQL
from tradearea.study.loading import read_text
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import Connection, connect
from tradearea.warehouse.query import explain_failure


@dataclass(frozen=True)
class SqlModel:
    name: str
    label: str
    query: str
    about: str
    key: tuple[str, ...]
    is_view: bool
    comments: dict[str, str]
    reads: tuple[str, ...]
    # True if it also reads something whose changes we cannot see, such as a file.
    reads_outside: bool

    @classmethod
    def read(cls, file: Path, label: str) -> "SqlModel":
        return cls.parse(read_text(file), label, file.stem)

    @classmethod
    def parse(cls, text: str, label: str, name: str) -> "SqlModel":
        text = text.replace("\r\n", "\n")
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise InputError(
                f"{label}: its name becomes a table's. Use only letters, digits and underscores."
            )
        about, settings = [], {}
        for line in takewhile(lambda line: line.startswith("--"), text.lstrip().splitlines()):
            if setting := re.fullmatch(r"--\s*(key|materialized|column \w+):(.*)", line):
                settings[setting[1]] = setting[2].strip()
            else:
                about.append(line.lstrip("-").strip())
        reads, reads_outside = _lineage(text, label)
        return cls(
            name.lower(),
            label,
            text,
            " ".join(about).strip() or f"Made by {label}.",
            tuple(settings.get("key", "").replace(",", " ").split()),
            settings.get("materialized") == "view",
            {key.split()[1]: comment for key, comment in settings.items() if key.startswith("column ")},
            reads,
            reads_outside,
        )

    def calls_unknown_function(self) -> bool:
        """Such as an analyst's macro, which can change unseen."""
        trees = filter(None, sqlglot.parse(self.query, "duckdb"))
        called = {call.name.lower() for tree in trees for call in tree.find_all(exp.Anonymous)}
        return bool(called) and not called <= _built_in_functions()

    def create(self, db: Connection) -> None:
        with blaming(self.label, list(catalog.columns_of(db, *self.reads))):
            try:
                db.execute(
                    f"create {'view' if self.is_view else 'table'} {quoted(self.name)} as\n{self.query}"
                )
                if self.is_view and self.label.startswith(USER_SQL):
                    # A view that fails when it is read should fail here, under its file's name.
                    db.execute(f"select max(hash(columns(*))) from {quoted(self.name)}").fetchall()
            except (duckdb.CatalogException, duckdb.IOException) as error:
                # A file that the query names is the user's fault. A full disk is not.
                if isinstance(error, duckdb.IOException) and "No files found" not in str(error):
                    raise
                raise InputError(f"{self.label}: {explain_failure(db, error)}") from None
        comments = catalog.glossary() | catalog.comments_of(db, *self.reads) | self.comments
        catalog.describe(db, self.name, self.about, comments, f"Made by {self.label}.")

    def repeated_key(self, db: Connection) -> str | None:
        key = ", ".join(map(quoted, self.key))
        with blaming(f"{self.label}: the key", list(catalog.types_of(db, self.name))):
            found = db.sql(
                f"select {key} from {quoted(self.name)} group by all having count(*) > 1 limit 5"
            ).fetchall()
        if not found:
            return None
        examples = "; ".join(", ".join(map(str, row)) for row in found)
        return (
            f"{self.label}: its key ({key}) is not unique, as for {examples}. Correct the query or the key."
        )


@cache
def _built_in_functions() -> set[str]:
    with connect() as db:
        return {name for (name,) in db.execute("select function_name from duckdb_functions()").fetchall()}


@cache
def _lineage(text: str, label: str) -> tuple[tuple[str, ...], bool]:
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
