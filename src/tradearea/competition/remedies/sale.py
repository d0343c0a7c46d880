"""Who buys, and what may be sold."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.labels import owner_hint, spelling
from tradearea.names import label_key
from tradearea.study.remedy import Remedy

SMALLER = "smaller"


@dataclass(frozen=True)
class Buyer:
    name: str
    entrant: bool
    #: Why an entrant's name may be a mistake.
    warning: str | None = None


@dataclass(frozen=True)
class Offer:
    """A package gives each of the `offered` stores 0 if it is kept, or its buyer's number from 1."""

    deal: Deal
    buyers: list[Buyer]
    #: Each buyer as a position in the deal's owners. Entrants come after those.
    codes: np.ndarray
    sellers: list[str]
    #: Positions of stores, in order of id so that ties do not depend on the order of a file.
    offered: np.ndarray
    retention: float
    #: The user's own package.
    proposed: np.ndarray | None

    @classmethod
    def of(cls, stores: pd.DataFrame, deal: Deal, wanted: Remedy, smaller: str) -> "Offer":
        buyers = [_find_buyer(stores, deal.parties, name) for name in wanted.buyer]
        codes = deal.owners.get_indexer([buyer.name for buyer in buyers])
        codes = np.where(codes < 0, len(deal.owners) + np.cumsum(codes < 0) - 1, codes)
        sellers = _find_sellers(deal.parties, wanted, smaller)
        for_sale = stores["owner"].isin(sellers).to_numpy() & deal.merging
        for_sale &= ~_named_stores(stores, deal.parties, wanted.keep, "keep")
        buyer = np.zeros(len(stores), int)
        for number, ids in enumerate(wanted.lots or (), 1):
            buyer[_named_stores(stores, sellers, ids, "package")] = number
        for store in stores["store_id"][(buyer > 0) & ~deal.merging]:
            raise InputError(
                f'package names the store "{store}", which is not among those bought. Remove it.'
            )
        offered = np.flatnonzero(for_sale)[np.argsort(stores["store_id"].to_numpy()[for_sale])]
        proposed = None if wanted.package is None else buyer[offered]
        return cls(deal, buyers, codes, sellers, offered, wanted.retention, proposed)

    def sale(self, package: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For every store, its owner after the deal and the sale, and whether it is sold."""
        owners = self.deal.after.copy()
        owners[self.offered[package > 0]] = self.codes[package[package > 0] - 1]
        return owners, owners != self.deal.after


def _find_buyer(stores: pd.DataFrame, parties: Sequence[str], name: str) -> Buyer:
    if (owner := spelling(name, stores["owner"].unique())) in parties:
        raise InputError(
            f'The buyer "{name}" is a party to the merger. Name another owner, or a new name for an entrant.'
        )
    if owner is not None:
        return Buyer(owner, entrant=False)
    key, known = (
        label_key(name),
        {label_key(x): x for c in ("chain", "owner") for x in sorted(set(stores[c]))},
    )
    sharing_words = [other for other in known if f" {key} " in f" {other} " or f" {other} " in f" {key} "]
    near = difflib.get_close_matches(key, sharing_words, cutoff=0) or difflib.get_close_matches(key, known)
    if not near:
        return Buyer(name, entrant=True)
    meant = known[near[0]]
    hint = f'Did you mean "{meant}"?'
    if not (stores["owner"] == meant).any():
        hint = f"{owner_hint(stores, meant)} To sell to an owner, name the owner."
    return Buyer(name, True, f'The buyer "{name}" owns no store in the model, so it is an entrant. {hint}')


def _find_sellers(parties: Sequence[str], wanted: Remedy, smaller: str) -> list[str]:
    if wanted.sell_from == [SMALLER] and spelling(SMALLER, parties) is None:
        return [smaller]
    for name in wanted.sell_from or ():
        if spelling(name, parties) is None:
            raise InputError(f'sell_from names "{name}", which is not a party. {suggestion(name, parties)}')
    named = {spelling(name, parties) for name in wanted.sell_from or parties}
    return [party for party in parties if party in named]


def _named_stores(stores: pd.DataFrame, owners: Sequence[str], ids: Sequence[str], key: str) -> np.ndarray:
    """Whether each store is in `ids`, all of which must belong to `owners`."""
    owner_of = dict(zip(stores["store_id"], stores["owner"], strict=True))
    for store in ids:
        if store not in owner_of:
            hint = suggestion(store, stores["store_id"][stores["owner"].isin(owners)])
            raise InputError(f'{key} names the store "{store}", which is not in the model. {hint}')
        if owner_of[store] not in owners:
            raise InputError(
                f'{key} names the store "{store}", which belongs to {owner_of[store]}. '
                f"It may name only stores of {listing(owners)}."
            )
    return stores["store_id"].isin(ids).to_numpy()
