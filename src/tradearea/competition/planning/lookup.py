"""From what the user wrote to the stores, labels and columns that it means."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tradearea.competition.groups import regions
from tradearea.competition.labels import required
from tradearea.competition.planning.typical import is_number
from tradearea.errors import InputError, suggestion
from tradearea.estimation.market import Market
from tradearea.names import column_name

_OWN_KEYS = ("store_id", "chain", "owner", "format", "size", "lat", "lon")


def store_column(stores: pd.DataFrame, name: str) -> str:
    for each in (name, column_name(name)):
        if each in stores:
            return each
    raise InputError(f'"{name}" is not a column of the stores. {suggestion(name, stores.columns)}')


def selected(market: Market, conditions: Sequence[Mapping[str, Sequence[str]]]) -> np.ndarray:
    """Whether each store meets any of the conditions."""
    stores, chosen = market.stores, np.zeros(len(market.stores), bool)
    for condition in conditions:
        meets = np.ones(len(stores), bool)
        for name, labels in condition.items():
            column = (
                regions(stores, market.tracts) if name == "region" else stores[store_column(stores, name)]
            )
            column = column.convert_dtypes().astype(str)
            known = set(column.dropna())
            noun = "store" if name == "store_id" else f"store with the {name}"
            meets &= column.isin([x if x in known else required(x, known, noun) for x in labels]).to_numpy()
        if not meets.any():
            wanted = " and ".join(f"{name} {' or '.join(labels)}" for name, labels in condition.items())
            raise InputError(f"No store of the model has {wanted}. Loosen the condition.")
        chosen |= meets
    return chosen


def column_values(stores: pd.DataFrame, given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's `columns`, each of the kind that the stores have in it."""
    values = {}
    for written, value in given.items():
        name = store_column(stores, written)
        if name in _OWN_KEYS:
            raise InputError(
                f"{name} cannot be set under columns. Open, resize and rebrand have keys for it."
            )
        is_truth = pd.api.types.infer_dtype(stores[name]) == "boolean"
        kind, words = (bool, "true or false") if is_truth else (str, "text in quotes")
        if not isinstance(value, float if is_number(stores[name]) else kind):
            raise InputError(
                f"{name} = {value!r} under columns: it should be {'a number' if is_number(stores[name]) else words}."
            )
        values[name] = value
    return values
