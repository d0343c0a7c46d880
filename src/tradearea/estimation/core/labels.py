"""From a name that the user wrote to the owner, chain or other label that it means."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.market import Market
from tradearea.names import column_name, label_key
from tradearea.spatial.regions import regions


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


def find_parties(stores: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """The owners that `names` mean, as the stores spell them."""
    owners, parties = stores["owner"].unique(), []
    for name in names:
        if (owner := spelling(name, owners)) is None:
            raise InputError(
                f'The party "{name}" owns no store in the model. {owner_hint(stores, name)} Parties are owners.'
            )
        if owner in parties:
            raise InputError(f'parties names "{owner}" twice. A merger needs two different owners.')
        parties.append(owner)
    return parties


def store_column(stores: pd.DataFrame, name: str) -> str:
    for each in (name, column_name(name)):
        if each in stores:
            return each
    raise InputError(f'"{name}" is not a column of the stores. {suggestion(name, stores.columns)}')


def selected(market: Market, conditions: Sequence[Mapping[str, Sequence[str]]]) -> np.ndarray:
    """Whether each store meets any of the conditions."""
    return selected_among(market.stores, market.tracts, conditions)


def selected_among(
    stores: pd.DataFrame, tracts: pd.DataFrame | None, conditions: Sequence[Mapping[str, Sequence[str]]]
) -> np.ndarray:
    chosen = np.zeros(len(stores), bool)
    for condition in conditions:
        meets = np.ones(len(stores), bool)
        for name, labels in condition.items():
            column = (
                regions(stores, tracts)
                if name == "region" and tracts is not None
                else stores[store_column(stores, name)]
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
