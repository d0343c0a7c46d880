"""What a merger does to each store: its owner, its chain, and whose price and cost it starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.errors import InputError, listing
from tradearea.estimation.core.labels import find_parties, required, selected, spelling
from tradearea.estimation.core.market import Market
from tradearea.estimation.store_choice.pricing.supply import LINE_KEYS, Supply
from tradearea.study.price_effects import PriceEffects


@dataclass(frozen=True)
class Deal:
    parties: list[str]
    merged: str
    # By store: chain_after, owner_after, action, is_party, and brand (the chain of today that shoppers take it for).
    stores: pd.DataFrame
    terms: PriceEffects
    # The market afterwards, and which of its stores this deal or an earlier one has closed.
    market: Market
    closed: np.ndarray


@dataclass(frozen=True)
class Proposal:
    parties: Sequence[str]
    terms: PriceEffects


def deals(market: Market, proposals: Sequence[Proposal]) -> list[Deal]:
    """Each is made in the market that the last one leaves. An owner that has merged still answers to its name."""
    found, closed = [], np.zeros(len(market.stores), bool)
    heirs: dict[str, str] = {}
    for proposal in proposals:
        found.append(agreed := _deal(market, proposal, closed, heirs))
        market, closed = agreed.market, agreed.closed
        heirs = {name: agreed.merged if heir in agreed.parties else heir for name, heir in heirs.items()}
        heirs |= dict.fromkeys(agreed.parties, agreed.merged)
    return found


def _deal(market: Market, proposal: Proposal, closed: np.ndarray, heirs: Mapping[str, str]) -> Deal:
    def heir(name: str) -> str:
        return heirs.get(spelling(name, list(heirs)) or name, name)

    before, terms = market.stores, proposal.terms
    parties = find_parties(before, [heir(name) for name in proposal.parties])
    if terms.savings and not parties:
        raise InputError("savings cuts the costs of the parties, and there are none. Name them in parties.")
    merged, is_party = " + ".join(parties), before["owner"].isin(parties)
    chains, owners = set(before["chain"]), set(before["owner"])
    stores = before[["store_id", "chain", "owner"]].assign(
        chain_after=before["chain"],
        owner_after=before["owner"].mask(is_party, merged),
        brand=before["chain"],
        action=pd.Series(None, before.index, dtype="str"),
        is_party=is_party,
    )

    def change(chosen: np.ndarray, action: str, **columns: str) -> None:
        chosen = chosen & ~closed
        if len(twice := stores[chosen & stores["action"].notna()]):
            raise InputError(
                f"A store cannot be both {twice['action'].iloc[0]} and {action}: {listing(twice['store_id'])}. "
                "Select it once."
            )
        for column, value in (columns | {"action": action}).items():
            stores.loc[chosen, column] = value

    def named(chain: str) -> dict[str, str]:
        known = required(chain, chains, "chain", "To make a new chain, use split.")
        return {"chain_after": known, "brand": known}

    def outsider(name: str) -> str:
        if (owner := spelling(heir(name), owners) or name) in parties:
            raise InputError(
                f'"{owner}" is one of the parties, so it cannot take stores from them. Name another.'
            )
        if owner not in owners and (chain := spelling(name, chains)):
            held = listing(sorted(set(before["owner"][before["chain"] == chain])))
            raise InputError(f'"{name}" is a chain, owned by {held}. Name the owner.')
        return owner

    change(selected(market, terms.close), "closed")
    for sale in terms.sell:
        brand = {} if sale.chain is None else named(sale.chain)
        change(selected(market, sale.stores), "sold", owner_after=outsider(sale.buyer), **brand)
    for split in terms.split:
        if spelling(split.chain, chains):
            raise InputError(
                f'split makes a new chain, and "{split.chain}" exists. Use sell, or another name.'
            )
        owner = outsider(split.owner or split.chain)
        change(selected(market, split.stores), "split", chain_after=split.chain, owner_after=owner)
    for renaming in terms.rebrand:
        # "All of Asda" means those that are not sold, split off or closed.
        chosen = selected(market, renaming.stores) & ~stores["action"].isin(["sold", "split", "closed"])
        brand = named(renaming.chain)
        change((chosen & (stores["chain"] != brand["brand"])).to_numpy(), "rebranded", **brand)
    closed = closed | (stores["action"] == "closed").to_numpy()
    if closed.all():
        raise InputError("close leaves no store open. Select fewer.")
    after = replace(market, stores=before.assign(chain=stores["chain_after"], owner=stores["owner_after"]))
    return Deal(parties, merged, stores, terms, after, closed)


class Successors:
    """The outlets after a deal. A rebranded one takes the price and cost of its new chain's outlets, its peers."""

    def __init__(self, supply: Supply, agreed: Deal) -> None:
        self.supply, before = supply, supply.land.outlets
        after = agreed.stores.iloc[before["store"]].reset_index(drop=True)
        self.open = ~agreed.closed[before["store"]]
        self.saves = (after["owner_after"] == agreed.merged).to_numpy()
        self._moved = (after["brand"] != before["chain"]).to_numpy()
        # A chain may have several owners. Peers are the new owner's if it has any.
        today = before[["chain", "region"]].assign(owner=after["owner_after"].mask(after["action"] == "sold"))
        wanted = today.assign(chain=after["brand"], owner=after["owner_after"])
        where = [] if supply.pricing == "national" else ["region"]
        self._price_peers = [_matching(today, wanted, ["chain", "region"])]
        self._cost_peers = [_matching(today, wanted, ["chain", *where, *more]) for more in ([], ["owner"])]
        has_peers = self._moved & (self._cost_peers[0][1] >= 0)
        # A chain that an earlier deal split off has the effect of the chain that most of its stores came from.
        fitted = before.groupby("chain")["brand"].agg(lambda brands: brands.mode().iloc[0])
        brand = after["brand"].map(fitted).where(self._moved, before["brand"]).fillna(after["brand"])
        outlets = before.assign(
            chain=after["chain_after"], owner=after["owner_after"], brand=brand, open=self.open
        )
        # Stores that keep a cost of their own keep a price of their own.
        keys = LINE_KEYS[supply.pricing]
        line = outlets[[*keys]].assign(source=supply.line)
        joined = line[~self._moved].groupby(keys)["source"].min().rename("joined")
        source = np.where(has_peers, outlets.join(joined, on=keys)["joined"].fillna(-1), supply.line)
        self.outlets = outlets.assign(source=0 if supply.pricing == "store" else source)
        self.keys = [*keys, "source"]

    def start(self, kind: str, revenue: np.ndarray, savings: float) -> tuple[np.ndarray, np.ndarray]:
        """By outlet, the base price and the cost as a fraction of it. `revenue` is today's, to weight the peers."""
        land, ratio = self.supply.land, self.supply.cost_ratio[kind][self.supply.line]
        base = self._inherited(land.prices[kind], self._price_peers, land.outlets["open"].to_numpy(float))
        # A store that only a closure brings within reach has shown no cost. It takes the nearest margin there is.
        unseen = np.bincount(land.pairs.store, minlength=len(ratio)) == 0
        for keys in (["chain", "region"], ["chain"], ["open"]) if unseen.any() else ():
            group = land.outlets.groupby(keys).ngroup().to_numpy()
            ratio = np.where(unseen & np.isnan(ratio), weighted_mean(group, ratio, revenue)[group], ratio)
        ratio = self._inherited(ratio, self._cost_peers, revenue)
        return base, ratio * (1 - savings * self.saves)

    def _inherited(
        self, values: np.ndarray, peers: list[tuple[np.ndarray, np.ndarray]], weight: np.ndarray
    ) -> np.ndarray:
        found = values
        for group, wanted in peers:
            theirs = np.r_[weighted_mean(group, values, weight), np.nan][wanted]
            found = np.where(self._moved & np.isfinite(theirs), theirs, found)
        return found


def weighted_mean(group: np.ndarray, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """For each group, over the values that are not NaN."""
    weight = np.where(np.isfinite(values), weight, 0.0)
    with np.errstate(invalid="ignore"):
        return np.bincount(group, np.nan_to_num(values) * weight) / np.bincount(group, weight)


def _matching(today: pd.DataFrame, wanted: pd.DataFrame, keys: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each outlet's group today, and the group that has the values it wants, or -1."""
    group, labels = pd.MultiIndex.from_frame(today[keys]).factorize()
    return group, labels.get_indexer(pd.MultiIndex.from_frame(wanted[keys]))
