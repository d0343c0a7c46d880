"""Diversion and mergers' screens at one parameter vector after another.

The figures are those of `substitution` and `merger`. Here a draw costs one pass of a kernel, which gives them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import flags, thresholds_of
from tradearea.competition.merger import screen
from tradearea.cython_ext.layout import TILE
from tradearea.cython_ext.nested_logit import Kernel
from tradearea.cython_ext.screens import screens
from tradearea.estimation.core.linearised import Scales
from tradearea.estimation.core.ratio import ratio
from tradearea.spatial.choice_sets import ChoiceSets
from tradearea.study.merger import Merger

# Differences that nobody would act on, in a share or a diversion ratio and in the HHI. For the levels,
# which only meet thresholds, they are ten times as large.
_FRACTION, _POINTS = 1e-5, 0.1


@dataclass(frozen=True)
class SetDiversion:
    """Diversion from each of some sets of stores to each other one, and then to the outside good."""

    #: Each store's set, from 0, or `n_sets` if it is in none.
    code: np.ndarray
    n_sets: int

    @property
    def reported(self) -> np.ndarray:
        """Sets by sets, with the outside good as one more column."""
        return ~np.eye(self.n_sets, self.n_sets + 1, dtype=bool)

    def of(self, products: np.ndarray, direct: np.ndarray, from_outside: np.ndarray) -> np.ndarray:
        n = self.n_sets
        own = np.maximum(direct + np.diag(products), from_outside)[:n]
        return ratio(np.c_[0.0 - products[:n, :n], from_outside[:n]], own[:, None])[self.reported]


class MergerFigures:
    """The figures of a screen, for the rows that it has at the estimate."""

    def __init__(self, flows: Flows, deal: Deal, merger: Merger) -> None:
        market, self.deal = flows.market, deal
        self.screen, self.margin, self._limits = (
            screen(flows, deal, merger),
            merger.margin,
            thresholds_of(merger),
        )
        self._tracts = pd.Index(market.tracts["tract_id"]).get_indexer(self.screen.tracts["tract_id"])
        self._stores = pd.Index(market.stores["store_id"]).get_indexer(self.screen.stores["store_id"])
        self.tiles = np.zeros(-(-len(market.tracts) // TILE), np.uint8)
        self.tiles[_changing(market.pairs, deal) // TILE] = 1
        n_places, n_stores = len(self._tracts) + len(self._stores), len(self._stores)
        #: Of the reported figures, and of those that only the verdicts need.
        self.sizes = n_places + n_stores, 2 * n_places
        self.scales = (
            Scales.joined([Scales.of(n_places, _POINTS, 10_000), Scales.of(n_stores, _FRACTION, 1)]),
            Scales.joined(
                [Scales.of(n_places, 10 * _POINTS, 10_000), Scales.of(n_places, 10 * _FRACTION, 1)]
            ),
        )

    def of(self, tracts: np.ndarray, stores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places' deltas and the stores' diversions; the places' HHIs and merged shares. Tracts come first."""
        sums = stores[self._stores]
        delta, hhi, merged = (
            np.r_[tracts[name].ravel()[self._tracts], ratio(sums[name], sums["revenue"], 0.0)]
            for name in ("delta", "hhi", "merged")
        )
        diversion = ratio(sums["gain"], np.maximum(sums["own"], sums["from_outside"]), 0.0)
        return np.r_[delta, diversion], np.r_[hhi, merged]

    def flags(self, reported: np.ndarray, levels: np.ndarray) -> np.ndarray:
        hhi, merged = levels.reshape(2, -1)
        guppi = np.r_[np.full(len(self._tracts), np.nan), reported[len(hhi) :] * self.margin]
        return flags(self._limits, hhi, reported[: len(hhi)], merged, guppi)


def _changing(pairs: ChoiceSets, deal: Deal) -> np.ndarray:
    """The tracts of the merging stores that meet another party's, or one that a seller keeps.

    Any other store has no change in HHI, no diversion to a partner and no flag, whatever the parameters.
    """
    side = np.where(deal.kept_by >= 0, len(deal.parties), deal.party)
    theirs = np.flatnonzero(side[pairs.store] >= 0)
    tract, store = pairs.tract[theirs], pairs.store[theirs]
    is_mixed = np.zeros(len(pairs.sizes), bool)
    is_mixed[tract[1:][(np.diff(tract) == 0) & (np.diff(side[store]) != 0)]] = True
    meets = np.zeros(len(side), bool)
    meets[store[is_mixed[tract]]] = True
    return tract[(meets & deal.merging)[store]]


class Screens:
    """Their figures make one vector: each diversion's and merger's reported ones, and then the mergers' levels."""

    def __init__(
        self, diversions: Sequence[SetDiversion], mergers: Sequence[MergerFigures], n_tracts: int
    ) -> None:
        self._diversions, self._mergers, self._n_tracts = diversions, mergers, n_tracts
        self._sets, self._members = _groupings(diversions)
        deals = [each.deal for each in mergers]
        by_store = [
            [np.where(deal.in_market, deal.before, -1) for deal in deals],
            [deal.party for deal in deals],
            [deal.kept_by for deal in deals],
        ]
        self._codes = np.array(by_store, np.intc).reshape(3, len(deals), self._sets.shape[1])
        n_diversions = sum(each.n_sets**2 for each in diversions)
        self._cuts = np.cumsum([n_diversions, *(each.sizes[part] for part in (0, 1) for each in mergers)])
        self.n_reported = int(self._cuts[len(mergers)])
        self.scales = Scales.joined(
            [
                Scales.of(n_diversions, _FRACTION, 1),
                *(each.scales[part] for part in (0, 1) for each in mergers),
            ]
        )

    def at(self, kernels: list[Kernel]) -> list[np.ndarray]:
        shape = (len(self._mergers), -(-self._n_tracts // TILE))
        tiles = np.array([each.tiles for each in self._mergers], np.uint8).reshape(shape)
        owner, party, kept_by = self._codes
        found = screens(kernels, self._sets, owner, party, kept_by, tiles)
        return [self._joined(*sums) for sums in zip(*found, strict=True)]

    def _joined(
        self,
        products: np.ndarray,
        direct: np.ndarray,
        outside: np.ndarray,
        tracts: np.ndarray,
        stores: np.ndarray,
    ) -> np.ndarray:
        diversions = [
            each.of(members @ (members @ products[way]).T, members @ direct[way], members @ outside[way])
            for each, (way, members) in zip(self._diversions, self._members, strict=True)
        ]
        found = [each.of(*sums) for each, *sums in zip(self._mergers, tracts, stores, strict=True)]
        return np.concatenate([*diversions, *(each[part] for part in (0, 1) for each in found)])

    def flags(self, values: np.ndarray) -> np.ndarray:
        """Whether each place of each merger is presumed, and is flagged."""
        parts, n = np.split(values, self._cuts)[1:], len(self._mergers)
        found = (each.flags(parts[i], parts[n + i]) for i, each in enumerate(self._mergers))
        return np.hstack([np.zeros((2, 0), bool), *found])


def _groupings(diversions: Sequence[SetDiversion]) -> tuple[np.ndarray, list[tuple[int, sparse.csr_array]]]:
    """The codes that the kernel adds up by, and for each diversion, which row of them it uses and what its sets hold.

    Most owners have one chain, so one grouping by both is about as small as either, and serves for both.
    """
    codes = np.array([each.code for each in diversions])
    both = np.unique(codes, axis=1, return_inverse=True)[1].reshape(1, -1)
    is_shared = both.max() <= sum(each.n_sets for each in diversions)
    ways, members = both if is_shared else codes, []
    for number, each in enumerate(diversions):
        way = 0 if is_shared else number
        group, first = np.unique(ways[way], return_index=True)
        shape = (each.n_sets + 1, ways.max() + 1)
        members.append((way, sparse.csr_array((np.ones(len(group)), (each.code[first], group)), shape=shape)))
    return ways.astype(np.intc), members
