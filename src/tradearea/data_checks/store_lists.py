"""Warnings about a list of stores that can be read, and is probably wrong."""

import pandas as pd

from tradearea.data_checks.duplicate_stores import duplicate_stores
from tradearea.data_checks.stray_owners import Stray, stray_owners
from tradearea.errors import counted, listing
from tradearea.sql_text import literal

_MOST_PAIRS, _MOST_OWNERS = 25, 10


def duplicates_warning(stores: pd.DataFrame) -> str | None:
    """`stores` are the checked stores, with blank owners as they were in the files."""
    pairs = duplicate_stores(stores) if len(stores) > 1 else pd.DataFrame()
    if pairs.empty:
        return None
    ids, chains = stores["store_id"].to_numpy(), stores["chain"].to_numpy()
    named: dict[frozenset[str], str] = {}
    for i, j, metres in pairs.itertuples(index=False):
        apart = f", {metres:.0f} m apart" if metres >= 0.5 else ""
        named.setdefault(frozenset((ids[i], ids[j])), f"{ids[i]} and {ids[j]} ({chains[i]}{apart})")
    second = stores.iloc[pairs["second"].iloc[0]]
    copies = ", ".join(map(literal, pd.unique(ids[pairs["second"]])[:_MOST_PAIRS]))
    where = f'  where = "store_id not in ({copies})"  under [inputs.stores]'
    remedy = "Delete the copies" + f", or leave them out with{where}" * ("source_file" in stores)
    return (
        f"{_place(second)}: this store seems to be listed under two ids, and counts as two stores. There "
        f"{'is' if len(named) == 1 else 'are'} {counted(len(named), 'such pair')} at or near one point: "
        f"{listing(named.values(), _MOST_PAIRS)}. {remedy}. If they are different "
        "stores, give each its own location or format."
    )


def owners_warning(stores: pd.DataFrame) -> str | None:
    """An owner may change between periods, so each period is judged by itself."""
    stores = stores.reset_index(drop=True)
    found: dict[tuple[str | None, str], set[int]] = {}
    for _, group in stores.groupby("period", dropna=False):
        for stray in stray_owners(group):
            found.setdefault((stray.written, stray.meant), set()).update(stray.rows)
    lines = [_about(Stray(*names, tuple(sorted(rows))), stores) for names, rows in found.items()]
    more = [f"There are {len(lines) - _MOST_OWNERS:,} more like these."] * (len(lines) > _MOST_OWNERS)
    return "\n".join(lines[:_MOST_OWNERS] + more) or None


def _about(stray: Stray, stores: pd.DataFrame) -> str:
    rows = stores.loc[list(stray.rows)]
    first, ids = rows.iloc[0], rows["store_id"].unique()
    which = f"{counted(len(ids), 'store')} ({listing(ids)})"
    if stray.written is None:
        return (
            f'{_place(first)}: owner is blank, but the other stores of {first["chain"]} have "{stray.meant}". '
            f"A blank owner is a rival firm, which is how {which} will count. Fill in the owner."
        )
    column = "chain" if (stores["owner"] == stores["chain"]).all() else "owner"
    n_meant = stores.loc[stores["owner"] == stray.meant, "store_id"].nunique()
    return (
        f'{_place(first)}: {column} is "{stray.written}" for {which}, and "{stray.meant}" for {n_meant:,}. '
        "They count as rival firms. If they are one firm, give them one spelling."
    )


def _place(store: pd.Series) -> str:
    if not {"source_file", "source_row"} <= set(store.index):
        return f"In the stores, store_id {store['store_id']}"
    return f"{store['source_file']}, row {store['source_row']}"
