"""What a chain's stores are usually like."""

from typing import Any

import pandas as pd

from tradearea.errors import counted


def follows(stores: pd.DataFrame, column: str, *keys: str) -> bool:
    """Whether stores that agree on `keys` always agree on `column`."""
    groups = stores.groupby([key for key in keys if key in stores], dropna=False)[column]
    return column != "size" and groups.ngroups < len(stores) and groups.nunique().max() <= 1


def typical(stores: pd.DataFrame, column: str, chain: str, store_format: str | None) -> tuple[Any, str]:
    """The usual value among the stores of that chain and format, and in words where it is from."""
    peers, whose = stores["chain"] == chain, chain
    if store_format is not None:
        same_format = stores["format"] == store_format
        if (peers & same_format).any():
            whose = chain if same_format[peers].all() else f"{chain} ({store_format})"
            peers &= same_format
        elif same_format.any() and (
            follows(stores, column, "format") or not follows(stores, column, "chain")
        ):
            peers, whose = same_format, f"format {store_format}"
    known = stores[column][peers].dropna()
    if known.empty:
        return None, f"blank, as in the stores of {whose}"
    among = f"{counted(len(known), 'store')} of {whose}"
    if known.nunique() == 1:
        return known.iloc[0], f"as in {among}"
    if is_number(known):
        # A value that some store has, since the numbers may be codes.
        return known.sort_values().iloc[(len(known) - 1) // 2], f"median of {among}"
    return known.mode().iloc[0], f"commonest in {among}"


def main_owner(stores: pd.DataFrame, chain: str) -> tuple[str, str] | None:
    """The owner of over half of the chain's stores, if there is one."""
    owners = stores["owner"][stores["chain"] == chain].value_counts()
    if owners.empty or 2 * owners.iloc[0] <= owners.sum():
        return None
    return str(owners.index[0]), f"owns {owners.iloc[0]:,} of {counted(owners.sum(), 'store')} of {chain}"


def is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
