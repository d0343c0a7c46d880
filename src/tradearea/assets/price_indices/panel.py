"""What the price indices share: the purchases in the form that they read."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date

from tradearea.assets.price_indices.factors import stage_factors
from tradearea.errors import InputError, suggestion
from tradearea.names import label_key
from tradearea.study.prices import PriceIndex
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables

# The rows that are worked on at once, where the work cannot spill to disk.
BATCH_ROWS = 2_000_000


@dataclass(frozen=True)
class Panel:
    # In the order of their numbers.
    chains: list[str]
    periods: list[date]
    base_chain: str


def stage_panel(tables: Tables, index: PriceIndex) -> Panel:
    # Rounded, so that a tie does not turn on the order of a sum.
    by_spend = tables.column(
        "select chain from purchases group by chain order by round(sum(spend), 2) desc, chain"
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
    tables.temporary("index_chains", query("price_indices/chains"), chains=by_spend)
    tables.temporary("index_days", query("price_indices/days"), period=index.period_length)
    for name in ("products", "households", "periods"):
        tables.temporary(f"index_{name}", query(f"price_indices/{name}"))
    # Threads leave the lines in any order, which only the two-stage index's sums can bear.
    with tables.every_thread() if index.method == "two_stage" else nullcontext():
        tables.temporary("index_lines", query("price_indices/lines"))
    tables.temporary("index_quarters", "select distinct quarter_no from index_days")
    tables.temporary("index_factors", stage_factors(tables, index))
    return Panel(
        tables.column("select chain from index_chains order by chain_no"),
        tables.column("select period from index_periods order by period_no"),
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
