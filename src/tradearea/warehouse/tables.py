"""What a step sees of the warehouse while it runs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

import duckdb
import pandas as pd
import pyarrow as pa

from tradearea.sql_text import literal, quoted
from tradearea.warehouse.connection import Connection

T = TypeVar("T")


class RunningStep(Protocol):
    @property
    def name(self) -> str: ...

    def marks(self, table: str) -> Mapping[str, str | None]: ...


class ProgressListener(Protocol):
    def progress(self, step: str, message: str) -> None: ...


@dataclass
class Tables:
    """Leaving it as a context manager drops the temporary tables, whether or not the step failed."""

    db: Connection
    step: RunningStep
    # A private folder, for scratch files and for the step's `files`.
    scratch: Path
    listener: ProgressListener
    shared: dict[str, tuple[object, Any]]
    # By check.
    warnings: dict[str, list[str]] = field(default_factory=dict)
    # Whether each is a table or a view.
    _temporary: dict[str, str] = field(default_factory=dict, init=False)

    # DuckDB's threads outside `one_thread`.
    _threads: int | None = field(default=None, init=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        # A database that has failed may refuse this too, which must not hide the cause.
        with suppress(*[duckdb.Error] if failure else []):
            self.drop(*self._temporary)

    def read(self, query: str, *parameters: object) -> pd.DataFrame:
        found = self.db.sql(query, params=parameters).to_arrow_table()
        return found.to_pandas(date_as_object=False, types_mapper={pa.bool_(): pd.BooleanDtype()}.get)

    def rows(self, query: str, /, *parameters: object, **named: object) -> list[tuple]:
        return self.db.execute(query, named or parameters).fetchall()

    def column(self, query: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(query, *parameters)]

    def value(self, query: str, *parameters: object) -> Any:
        return next(iter(self.column(query, *parameters)), None)

    def write(self, table: str, frame: pd.DataFrame) -> None:
        """Adds rows to a defined table. The columns that mark them as this step's are filled in."""
        with self._as_query(frame) as query:
            self.insert(table, query)

    def insert(self, table: str, query: str, /, *parameters: object, **named: object) -> None:
        owned = self.step.marks(table)
        marks = "".join(f", {literal(v)} as {quoted(c)}" for c, v in owned.items() if v is not None)
        self.rows(f"insert into {table} by name select *{marks} from ({query}\n)", *parameters, **named)

    def temporary(
        self,
        name: str,
        source: str | pd.DataFrame,
        /,
        *,
        view: bool = False,
        append: bool = False,
        **named: object,
    ) -> None:
        """Makes a table from a query or a frame. It can spill to disk, and lasts until the step ends.

        It replaces one of the same name or, with `append`, adds to it. A `view` of a query stores no rows.
        """
        kind = "view" if view else "table"
        adds = append and name in self._temporary
        start = f"insert into temp.{name}" if adds else f"create or replace temp {kind} {name} as"
        with self._as_query(source) as query:
            self.db.execute(f"{start} {query}", named)
        self._temporary[name] = kind

    def drop(self, *names: str) -> None:
        """Frees temporary tables before the step ends."""
        for name in names:
            if kind := self._temporary.pop(name, None):
                self.db.execute(f"drop {kind} if exists temp.{name}")

    @contextmanager
    def _as_query(self, source: str | pd.DataFrame) -> Iterator[str]:
        if isinstance(source, str):
            yield source
            return
        self.db.register("new_rows", pa.Table.from_pandas(source, preserve_index=False))
        try:
            yield "from new_rows"
        finally:
            with suppress(duckdb.Error):
                self.db.unregister("new_rows")

    def one_thread(self) -> AbstractContextManager[None]:
        self._threads = self.value("select current_setting('threads')")
        return self._using(1)

    def every_thread(self) -> AbstractContextManager[None]:
        """Within `one_thread`, for queries whose results do not depend on the order of rows."""
        return self._using(self._threads) if self._threads else nullcontext()

    @contextmanager
    def _using(self, threads: int) -> Iterator[None]:
        before = self.value("select current_setting('threads')")
        self.db.execute(f"set threads = {threads}")
        try:
            yield
        finally:
            # A database that has failed may refuse this too, which must not hide the cause.
            with suppress(duckdb.Error):
                self.db.execute(f"set threads = {before}")

    def remember(self, kind: str, key: object, load: Callable[[], T]) -> T:
        """Saves later steps from loading the same thing again. One of each `kind` is kept, to bound memory."""
        if kind not in self.shared or self.shared[kind][0] != key:
            self.shared.pop(kind, None)
            self.shared[kind] = (key, load())
        return self.shared[kind][1]

    def warn(self, check: str, *messages: str) -> None:
        self.warnings.setdefault(check, []).extend(messages)

    def progress(self, message: str) -> None:
        self.listener.progress(self.step.name, message)
