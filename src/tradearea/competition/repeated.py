"""Diversion and a merger's figures at one parameter vector after another.

The formulas are those of `substitution` and `merger`. Here all that does not depend on the parameters is
worked out once, so that a draw costs one pass of the kernel and a few sums over fixed lists of pairs.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.deal import Deal, hhi_change
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import thresholds_of, verdicts
from tradearea.competition.merger import screen
from tradearea.competition.prices.spending import Spending
from tradearea.cython_ext.layout import TILE
from tradearea.cython_ext.sparse_product import product_rows
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.effects import Rematcher
from tradearea.study.merger import Merger


@dataclass(frozen=True)
class Drawn:
    """Shares at one parameter vector. `within` is p_st|k in the kernel's order: see `Layout.entry`."""

    within: np.ndarray
    run_share: np.ndarray
    run_mu: np.ndarray
    run_spend: np.ndarray
    outside: np.ndarray
    budget: np.ndarray
    # With the draw's own store effects.
    demand: Demand


class Layout:
    """Where the kernel leaves each pair's share."""

    def __init__(self, demand: Demand, rematcher: Rematcher | None = None) -> None:
        self.rematcher = rematcher
        self.demand, runs, tiles = demand, demand.runs, demand.tiles
        tract, first = demand.market.pairs.tract, runs.start[:-1]
        entry = tiles.pair_entry[runs.order]
        self.entry = entry.astype(np.int64) * TILE + tract % TILE
        self.run_tract = tract[first].astype(np.int64)
        self.run = np.repeat(np.arange(len(first)), np.diff(runs.start))

    def at(self, parameters: np.ndarray) -> Drawn:
        demand = self.rematcher.at(parameters) if self.rematcher else self.demand
        (within, run_share, outside), budget = demand.tiled_shares(parameters), parameters[-1] * demand.income
        mu, spend = demand.mu(parameters)[demand.runs.nest], budget[self.run_tract] * run_share
        return Drawn(within.ravel(), run_share, mu, spend, outside, budget, demand)

    def spending(self, drawn: Drawn, parameters: np.ndarray) -> Spending:
        within = drawn.within[self.entry]
        return Spending(drawn.demand, parameters, within, self.run_tract, drawn.run_share, drawn.outside)


class _Totals:
    """The shares of sets of stores, from the `wanted` pairs. A cell is a set within a run, or within a tract."""

    def __init__(self, layout: Layout, code: np.ndarray, wanted: np.ndarray) -> None:
        width, sets = max(int(code.max()) + 1, 1), code[layout.demand.pair_store[wanted]]
        cells, cell = np.unique(layout.run[wanted] * width + sets, return_inverse=True)
        self.run, self.run_set = np.divmod(cells, width)
        self._of_entries = _adding(cell, layout.entry[wanted], len(layout.demand.tiles.listed) * TILE)
        cells, cell = np.unique(layout.run_tract[self.run] * width + self.run_set, return_inverse=True)
        self.tract, self.tract_set = np.divmod(cells, width)
        self._of_runs = _adding(cell, np.arange(len(cell)), len(cell))

    def at(self, drawn: Drawn) -> tuple[np.ndarray, np.ndarray]:
        """p_Ft|k for each cell of a run, and p_Ft for each cell of a tract."""
        within = self._of_entries @ drawn.within
        return within, self._of_runs @ (within * drawn.run_share[self.run])


def _adding(row: np.ndarray, column: np.ndarray, width: int) -> sparse.csr_array:
    places = (row.astype(np.int32), column.astype(np.int32))
    return sparse.csr_array((np.ones(len(row)), places), shape=(row.max(initial=-1) + 1, width))


class SetDiversion:
    """Diversion among sets of stores. `code` is each store's set, or -1 if it is in none."""

    def __init__(self, layout: Layout, code: np.ndarray) -> None:
        self._totals = totals = _Totals(layout, code, code[layout.demand.pair_store] >= 0)
        self._n_sets, n_runs = int(code.max()) + 1, len(layout.run_tract)
        row, column = np.r_[totals.run, n_runs + totals.tract], np.r_[totals.run_set, totals.tract_set]
        self._pattern = sparse.csr_array(
            (np.arange(len(row)), (row.astype(np.int32), column.astype(np.int32))),
            shape=(n_runs + len(layout.demand.income), self._n_sets),
        )
        self._transposed = self._pattern.T.tocsr()

    def at(self, drawn: Drawn) -> np.ndarray:
        """Sets by sets, with the outside good as one more column."""
        values, n = np.concatenate(self._totals.at(drawn)), self._n_sets
        left, right = _with(self._transposed, values[self._transposed.data]), _with(self._pattern, values)
        from_outside = left @ np.r_[np.zeros(len(drawn.run_mu)), drawn.budget * drawn.outside]
        direct = left @ np.r_[drawn.run_spend / drawn.run_mu, np.zeros(len(drawn.budget))]
        scale = np.r_[(1 - 1 / drawn.run_mu) * drawn.run_spend, -drawn.budget]
        own = np.maximum(direct + _with(left, left.data**2) @ scale, from_outside)
        left.data *= scale[left.indices]
        source, target, response = product_rows(left, right, np.arange(n, dtype=np.int64))
        gain = np.c_[np.zeros((n, n)), from_outside]
        gain[source, target] = -response
        return ratio(gain, own[:, None])


def _with(pattern: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)


class MergerFigures:
    """The figures of a screen, for the rows that it has at the estimate."""

    def __init__(self, layout: Layout, flows: Flows, deal: Deal, merger: Merger) -> None:
        market, store = flows.market, layout.demand.pair_store
        self.screen, self._margin, self._limits = (
            screen(flows, deal, merger),
            merger.margin,
            thresholds_of(merger),
        )
        self._tracts = pd.Index(market.tracts["tract_id"]).get_indexer(self.screen.tracts["tract_id"])
        self._stores = pd.Index(market.stores["store_id"]).get_indexer(self.screen.stores["store_id"])
        party, parties = deal.party[store], deal.parties
        mine, self._n_parties, self._n_stores = party >= 0, len(parties), len(market.stores)
        self._entry, self._run, self._store = (
            layout.entry[mine],
            layout.run[mine],
            store[mine].astype(np.int64),
        )
        self._tract = layout.run_tract[self._run]
        self._run_party = self._run * len(parties) + party[mine]
        self._tract_party = self._tract * len(parties) + party[mine]
        counts = np.isin(market.pairs.tract, self._tract) & deal.in_market[store]
        self._owners = _Totals(layout, deal.before, counts)
        self._in_market = deal.in_market[self._store]
        self._kept = _Totals(layout, deal.kept_by, counts & (deal.kept_by[store] >= 0))

    def at(self, drawn: Drawn) -> tuple[np.ndarray, np.ndarray]:
        """The tracts' deltas and then the stores' deltas and diversions; the tracts' and the stores' verdicts."""
        n_tracts, n_parties = len(drawn.budget), self._n_parties
        within = drawn.within[self._entry]
        share, spend = within * drawn.run_share[self._run], within * drawn.run_spend[self._run]
        of_owner = self._owners.at(drawn)[1]
        inside = np.bincount(self._owners.tract, of_owner, n_tracts)
        of_party, counted = (
            np.bincount(self._tract_party, each, n_tracts * n_parties).reshape(-1, n_parties)
            for each in (share, share * self._in_market)
        )
        kept = np.zeros((n_tracts, n_parties))
        kept[self._kept.tract, self._kept.tract_set] = self._kept.at(drawn)[1]
        parties = ratio(counted, inside[:, None], 0.0)
        delta = hhi_change(parties, ratio(kept, inside[:, None], 0.0))
        owners = of_owner * ratio(1.0, inside, 0.0)[self._owners.tract]
        hhi = 10_000 * np.bincount(self._owners.tract, owners**2, n_tracts) + delta
        by_tract = (hhi, delta, parties.sum(axis=1))

        def total(by_pair: np.ndarray | float) -> np.ndarray:
            return np.bincount(self._store, spend * by_pair, self._n_stores)[self._stores]

        in_nest = np.bincount(self._run_party, within, len(drawn.run_mu) * n_parties).reshape(-1, n_parties)
        partners_within = in_nest.sum(axis=1)[self._run] - in_nest.ravel()[self._run_party]
        partners = of_party.sum(axis=1)[self._tract] - of_party.ravel()[self._tract_party]
        nesting, revenue = 1 / drawn.run_mu[self._run] - 1, total(1.0)
        own = np.maximum(total(1 - share + nesting * (1 - within)), total(drawn.outside[self._tract]))
        diversion = ratio(total(partners + nesting * partners_within), own)
        hhi, change, merged = (ratio(total(values[self._tract]), revenue) for values in by_tract)
        judged = (
            verdicts(self._limits, *(values[self._tracts] for values in by_tract)),
            verdicts(self._limits, hhi, change, merged, diversion * self._margin),
        )
        return np.r_[delta[self._tracts], change, diversion], np.concatenate(judged)
