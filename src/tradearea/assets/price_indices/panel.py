"""What the price indices share: working tables, and the purchases in the form that they read."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa

from tradearea.errors import InputError, suggestion
from tradearea.names import label_key
from tradearea.study.prices import PriceIndex
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables

# The rows that are worked on at once, where the work cannot spill to disk.
BATCH_ROWS = 2_000_000


class Workspace:
    """Temporary tables named `index_...`, which spill to disk and are never published."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.db = tables, tables.db
        self._made: set[str] = set()

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, *_: object) -> None:
        self.drop(*self._made)

    def make(self, table: str, file: str, **parameters: object) -> None:
        self.make_from(table, query(file), **parameters)

    def make_from(self, table: str, sql: str, **parameters: object) -> None:
        self.db.execute(f"create or replace temp table index_{table} as {sql}", parameters)
        self._made.add(table)

    def add(self, table: str, sql: str, **parameters: object) -> None:
        if table in self._made:
            self.db.execute(f"insert into index_{table} {sql}", parameters)
        else:
            self.make_from(table, sql, **parameters)

    def add_frame(self, table: str, frame: pd.DataFrame) -> None:
        self.db.register("index_new_rows", pa.Table.from_pandas(frame, preserve_index=False))
        self.add(table, "from index_new_rows")
        self.db.unregister("index_new_rows")

    def drop(self, *tables: str) -> None:
        for table in tables:
            self.db.execute(f"drop table if exists temp.index_{table}")
            self._made.discard(table)

    def publish(self, table: str, file: str, **parameters: object) -> None:
        [name] = self.tables.step.outputs[0].rows.values()
        self.db.execute(
            f"insert into {table} by name select *, $name as name from ({query(file)})",
            parameters | {"name": name},
        )

    def rows(self, sql: str, **parameters: object) -> list[tuple]:
        return self.db.execute(sql, parameters).fetchall()

    def column(self, sql: str, **parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(sql, **parameters)]


@dataclass(frozen=True)
class Panel:
    # In the order of their numbers.
    chains: list[str]
    periods: list[date]
    base_chain: str


def stage_panel(work: Workspace, index: PriceIndex) -> Panel:
    work.make("sales", "price_indices/sales")
    # Rounded, so that a tie does not turn on the order of a sum.
    by_spend = work.column(
        "select chain from index_sales group by chain order by round(sum(spend), 2) desc, chain"
    )
    if not by_spend:
        raise InputError("There are no purchases to build it from. See the table set_aside.")
    if index.chains:
        chosen = {find_label("chains", chain, by_spend, "chain of the purchases") for chain in index.chains}
        by_spend = [chain for chain in by_spend if chain in chosen]
    base = by_spend[0]
    if index.base_chain is not None:
        among = "chain listed in chains" if index.chains else "chain of the purchases"
        base = find_label("base_chain", index.base_chain, by_spend, among)
    work.make("chains", "price_indices/chains", chains=by_spend)
    work.make("products", "price_indices/products")
    work.make("households", "price_indices/households")
    work.make("days", "price_indices/days", period=index.period_length)
    work.make("periods", "price_indices/periods")
    work.make("lines", "price_indices/lines")
    work.drop("sales")
    return Panel(
        work.column("select chain from index_chains order by chain_no"),
        work.column("select period from index_periods order by period_no"),
        base,
    )


def find_label(key: str, wanted: str, labels: Iterable[str], what: str) -> str:
    labels = list(labels)
    found = [label for label in labels if label_key(label) == label_key(wanted)]
    if not found:
        raise InputError(f'{key} names "{wanted}", which is not a {what}. {suggestion(wanted, labels)}')
    return wanted if wanted in found else found[0]


def min_priced(index: PriceIndex) -> float:
    """The share of a basket that needs a price, less the rounding in a sum of weights."""
    return 1 - index.max_unpriced - 1e-12
