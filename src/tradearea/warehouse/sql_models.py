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

from tradearea.errors import InputError
from tradearea.sql_expressions import blaming
from tradearea.sql_text import quoted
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
        """A built-in model."""
        text = read_text(file)
        return cls.parse(text, label, file.stem, _plainly_read(text))

    @classmethod
    def parse(cls, text: str, label: str, name: str, reads: tuple[str, ...] | None = None) -> "SqlModel":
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
        reads_outside = False
        if reads is None:
            from tradearea.warehouse.lineage import lineage

            reads, reads_outside = lineage(text, label)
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
        from tradearea.warehouse.lineage import functions_called

        called = functions_called(self.query)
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


def _plainly_read(text: str) -> tuple[str, ...]:
    """Enough for the built-in models, as a test checks. Loading a parser would add a tenth to a short run."""
    text = re.sub(r"--.*|'[^']*'|distinct from", "", text)
    named = re.findall(r"\b(?:from|join|pivot|unpivot)\s+(\w+)\b(?!\()", text)
    return tuple(sorted({*named} - {*re.findall(r"(\w+) as (?:materialized )?\(", text)}))
