"""From what the user wrote under `columns` to values of the stores' columns."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tradearea.competition.planning.typical import is_number
from tradearea.errors import InputError
from tradearea.estimation.core.labels import store_column

_OWN_KEYS = ("store_id", "chain", "owner", "format", "size", "lat", "lon")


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
