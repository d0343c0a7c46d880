"""Who buys, what may be sold, and the screen of a merger with a sale. None of it depends on the search."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import NO_CONCERN, verdicts
from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.labels import owner_hint, spelling
from tradearea.names import label_key
from tradearea.study.merger import Thresholds
from tradearea.study.remedy import Remedy

# Decimals kept after a sale. One that only renames an owner must leave a delta of 0, and not of 1e-13.
POINT_PLACES, SHARE_PLACES = 7, 11


@dataclass(frozen=True)
class Buyer:
    name: str
    entrant: bool
    #: Why an entrant's name may be a mistake.
    warning: str | None = None


def find_buyer(stores: pd.DataFrame, parties: Sequence[str], name: str) -> Buyer:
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


def find_sellers(parties: Sequence[str], wanted: Remedy) -> list[str]:
    for name in wanted.sell_from or ():
        if spelling(name, parties) is None:
            raise InputError(f'sell_from names "{name}", which is not a party. {suggestion(name, parties)}')
    named = {spelling(name, parties) for name in wanted.sell_from or parties}
    return [party for party in parties if party in named]


def named_stores(stores: pd.DataFrame, owners: Sequence[str], ids: Sequence[str], key: str) -> np.ndarray:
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


def screen_sale(
    flows: Flows,
    deal: Deal,
    limits: Thresholds,
    merged: pd.DataFrame,
    buyer: str,
    sold: np.ndarray,
) -> pd.DataFrame:
    """The merger and the sale as one deal, against the owners before either.

    `merged` is the tracts of the merger's own screen. The result has those, and every tract that buys from a sold store.
    """
    owner = flows.market.stores["owner"]

    def share_of(stores: np.ndarray) -> np.ndarray:
        return deal.tract_shares(flows, stores)

    before = [share_of((owner == name).to_numpy()) for name in (*deal.parties, buyer)]
    left = (deal.tract_shares(flows, deal.members(deal.kept_by)) ** 2).sum(axis=1)
    kept = share_of(deal.merging & ~sold)
    bought = share_of((owner == buyer).to_numpy() | sold)
    hhi = deal.tract_hhi(flows)
    delta = 10_000 * (kept**2 + bought**2 + left - sum(share**2 for share in before))
    table = pd.DataFrame(
        {
            "hhi_before": hhi,
            "hhi_after": (hhi + delta).round(POINT_PLACES),
            "delta": delta.round(POINT_PLACES) + 0.0,
            "merged_share": kept.round(SHARE_PLACES),
            "buyer_share": bought.round(SHARE_PLACES),
            "sold_share": share_of(sold),
        },
        index=pd.Index(flows.market.tracts["tract_id"]),
    )
    larger = np.maximum(table["merged_share"], table["buyer_share"]).to_numpy()
    table["verdict"] = verdicts(limits, table["hhi_after"].to_numpy(), table["delta"].to_numpy(), larger)

    merged = merged.set_index("tract_id")
    table["in_overlap"] = table.index.isin(merged.index)
    table = table[table["in_overlap"] | (table["sold_share"] > 0)].sort_index()
    # Where the buyer gains nothing, the deal is the merger alone.
    untouched = table.index[table["sold_share"] == 0]
    table.loc[untouched, merged.columns] = merged.loc[untouched]
    table["delta_without_sale"] = merged["delta"].reindex(table.index, fill_value=0.0)
    table["verdict_without_sale"] = merged["verdict"].reindex(table.index, fill_value=NO_CONCERN)
    return table.reset_index()
