"""From a name that the user wrote to the owner, chain or other label that it means."""

from collections.abc import Iterable

import pandas as pd

from tradearea.errors import InputError, listing, suggestion
from tradearea.names import label_key


def spelling(label: str, known: Iterable[str]) -> str | None:
    """The known label that differs from this one at most in case, spacing or apostrophes."""
    known = list(known)
    return label if label in known else {label_key(each): each for each in known}.get(label_key(label))


def required(label: str, known: Iterable[str], noun: str, remedy: str = "") -> str:
    known = sorted(known)
    if (found := spelling(label, known)) is None:
        raise InputError(f'The model has no {noun} "{label}". {suggestion(label, known)} {remedy}'.strip())
    return found


def owner_hint(stores: pd.DataFrame, name: str) -> str:
    """What may have been meant by a name that is no owner's."""
    if (chain := spelling(name, stores["chain"].unique())) is None:
        return suggestion(name, sorted(stores["owner"].unique()))
    return (
        f'"{chain}" is a chain, owned by {listing(sorted(set(stores["owner"][stores["chain"] == chain])))}.'
    )
