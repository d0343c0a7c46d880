"""What a step sees of the warehouse while it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa

from tradearea.sql_text import literal, quoted
from tradearea.warehouse.connection import Connection
from tradearea.warehouse.steps import Listener, Step

T = TypeVar("T")


@dataclass
class Tables:
    db: Connection
    step: Step
    # A private folder, for scratch files and for the step's `files`.
    scratch: Path
    listener: Listener
    shared: dict[str, tuple[object, Any]]
    flags: dict[str, list[str]] = field(default_factory=dict)

    def read(self, query: str, *parameters: object) -> pd.DataFrame:
        found = self.db.sql(query, params=parameters).to_arrow_table()
        return found.to_pandas(date_as_object=False, types_mapper={pa.bool_(): pd.BooleanDtype()}.get)

    def value(self, query: str, *parameters: object) -> Any:
        rows = self.db.execute(query, parameters).fetchall()
        return rows[0][0] if rows else None

    def write(self, table: str, frame: pd.DataFrame) -> None:
        """Adds rows to a defined table. The columns that mark them as this step's are filled in."""
        self.db.register("new_rows", pa.Table.from_pandas(frame, preserve_index=False))
        self.insert(table, "from new_rows")
        self.db.unregister("new_rows")

    def insert(self, table: str, query: str, *parameters: object) -> None:
        [output] = [output for output in self.step.outputs if output.table == table]
        marks = "".join(f", {literal(v)} as {quoted(c)}" for c, v in output.rows.items() if v is not None)
        self.db.execute(f"insert into {table} by name select *{marks} from ({query})", parameters)

    def remember(self, kind: str, key: object, load: Callable[[], T]) -> T:
        """Saves later steps from loading the same thing again. One of each `kind` is kept, to bound memory."""
        if kind not in self.shared or self.shared[kind][0] != key:
            self.shared.pop(kind, None)
            self.shared[kind] = (key, load())
        return self.shared[kind][1]

    def flag(self, check: str, *messages: str) -> None:
        self.flags.setdefault(check, []).extend(messages)

    def progress(self, message: str) -> None:
        self.listener.progress(self.step.name, message)
