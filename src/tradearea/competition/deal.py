"""A deal: which stores change hands, and which stores count in shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.flows import Flows
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.labels import find_parties, selected_among
from tradearea.estimation.core.ratio import ratio
from tradearea.study.merger import Merger


@dataclass(frozen=True)
class Deal:
    """Every array has one value for each store, in the order of the frame that the deal was built from."""

    #: The parties as the stores spell them. The first is the acquirer.
    parties: list[str]
    #: Every owner's name. `before` and `after` are positions in it.
    owners: pd.Index
    before: np.ndarray
    after: np.ndarray
    #: The store's position in `parties` if it ends with the acquirer, and else -1, as for one that a seller keeps.
    party: np.ndarray
    #: Whether the store counts in shares, the HHI and counts of owners.
    in_market: np.ndarray

    @classmethod
    def of(
        cls,
        stores: pd.DataFrame,
        merger: Merger,
        in_market: np.ndarray | None = None,
        tracts: pd.DataFrame | None = None,
        known: list[str] | None = None,
    ) -> "Deal":
        """`in_market` is `merger.market` evaluated. `tracts` give stores a region if they have none.

        `known` is the parties as another model found them. Some may then have no store here.
        """
        parties = known or find_parties(stores, merger.parties)
        owners = pd.Index(sorted({*stores["owner"], parties[0]}))
        before = owners.get_indexer(stores["owner"])
        party = pd.Index(parties).get_indexer(stores["owner"])
        if merger.bought is not None:
            chosen = selected_among(stores, tracts, merger.bought)
            if not known:
                _require_bought(stores, parties, party, chosen)
            party = np.where((party == 0) | chosen, party, -1)
        if in_market is None and merger.market is not None:
            raise ValueError("The merger has a market, so in_market is needed.")
        counts = np.ones(len(stores), bool) if in_market is None else np.asarray(in_market, bool)
        for position, name in enumerate(parties):
            if not (known or counts[party == position].any()):
                which = "that is bought from" if position and merger.bought is not None else "of"
                raise InputError(
                    f'market leaves out every store {which} the party "{name}", so the deal could not change '
                    "a share. Widen market to include them."
                )
        after = np.where(party >= 0, owners.get_loc(parties[0]), before)
        return cls(parties, owners, before, after, party, counts)

    @property
    def merging(self) -> np.ndarray:
        """The acquirer's stores after the deal."""
        return self.party >= 0

    @property
    def screened(self) -> np.ndarray:
        """The merging stores that are in the market."""
        return self.merging & self.in_market

    @cached_property
    def kept_by(self) -> np.ndarray:
        """The position in `parties` of the seller that keeps the store, or -1."""
        return np.where(self.merging, -1, pd.Index(self.parties).get_indexer(self.owners)[self.before])

    def members(self, party: np.ndarray) -> np.ndarray:
        """Stores by parties, with a 1 for each store of the market. Give it `party` or `kept_by`."""
        return ((party[:, None] == np.arange(len(self.parties))) & self.in_market[:, None]).astype(float)

    def owned(self, owner: np.ndarray) -> sparse.csr_array:
        """Stores by owners, with a 1 for each store of the market. Give it `before` or `after`."""
        rows = np.flatnonzero(self.in_market)
        shape = (len(owner), max(len(self.owners), int(owner.max()) + 1))
        places = (rows.astype(np.int32), owner[rows].astype(np.int32))
        return sparse.csr_array((np.ones(len(rows)), places), shape=shape)

    def inside(self, flows: Flows) -> np.ndarray:
        """The share of each tract's budget that goes to the market's stores."""
        return flows.inside if self.in_market.all() else flows.by_tract @ self.in_market.astype(float)

    def tract_shares(self, flows: Flows, stores: np.ndarray) -> np.ndarray:
        """The share of each tract's market that a set of stores has, or each column of sets."""
        inside = self.inside(flows)
        if stores.ndim == 1:
            return ratio(flows.by_tract @ (stores * self.in_market).astype(float), inside, 0.0)
        return ratio(flows.by_tract @ (stores * self.in_market[:, None]).astype(float), inside[:, None], 0.0)

    def tract_hhi(self, flows: Flows) -> np.ndarray:
        """Before the deal; 0 for a tract with no store of the market."""
        if self.in_market.all():
            return 10_000 * flows.owner_shares.power(2).sum(axis=1)
        scale = sparse.diags_array(ratio(1.0, self.inside(flows), 0.0))
        return 10_000 * (scale @ (flows.by_tract @ self.owned(self.before))).power(2).sum(axis=1)


def hhi_change(merging: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """From the shares that each party brings to the deal and keeps out of it: places by parties.

    It is twice the product of every two shares that are joined, less those that are parted, and so is exactly
    zero where only one is present.
    """
    joined = (merging[:, 1:] * np.cumsum(merging, axis=1)[:, :-1]).sum(axis=1)
    return 20_000 * (joined - (merging * kept).sum(axis=1))


def _require_bought(stores: pd.DataFrame, parties: list[str], party: np.ndarray, chosen: np.ndarray) -> None:
    """A condition such as a region may also describe others' stores. Only the sellers' can be bought."""
    for position, seller in enumerate(parties[1:], 1):
        if not chosen[party == position].any():
            raise InputError(
                f'bought selects no store of "{seller}". It selects {counted(int(chosen.sum()), "store")} of '
                f"{listing(sorted(set(stores['owner'][chosen])), 3)}. The first of parties buys, and the "
                "others sell: check their order."
            )
