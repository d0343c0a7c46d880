"""One household type's demand over the map, and its derivatives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.store_choice_demand import Shoppers
from tradearea.estimation.store_choice.pricing.territory import Territory
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.spatial.choice_sets import ChoiceSets


class Links:
    """Which derivatives are wanted: those between lines of one group that meet in a tract.

    A line is a set of outlets whose prices move together, and an entry is a line in one tract.
    """

    def __init__(self, pairs: ChoiceSets, line: np.ndarray, group: np.ndarray) -> None:
        n = self.n_lines = len(group)
        order = np.argsort(group, kind="stable")
        keys = pairs.tract.astype(np.int64) * n + np.argsort(order)[line[pairs.store]]
        keys, pair_entry = np.unique(keys, return_inverse=True)
        self.pair_entry, self.tract, self.line = pair_entry.astype(np.int32), keys // n, order[keys % n]
        self.tract_entry = np.searchsorted(self.tract, np.arange(len(pairs.start))).astype(np.int64)
        begins = np.flatnonzero(np.r_[True, (np.diff(self.tract) != 0) | (np.diff(group[self.line]) != 0)])
        sizes = np.diff(np.r_[begins, len(keys)])
        self.partner, self.count = np.repeat(begins, sizes).astype(np.int64), np.repeat(sizes, sizes)
        self.entry_link = np.r_[0, np.cumsum(self.count)].astype(np.int64)
        cell, cells = pd.factorize(np.repeat(self.line * n, self.count) + self.line[self.target()], sort=True)
        self._cell = cell.astype(np.int32)
        self._pattern = cells % n, np.searchsorted(cells // n, np.arange(n + 1))

    def target(self) -> np.ndarray:
        """For each link, the entry whose spending responds."""
        return np.arange(self.entry_link[-1]) + np.repeat(self.partner - self.entry_link[:-1], self.count)

    def total(self, by_entry: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """By line, the sum over its entries."""
        return np.bincount(self.line, by_entry * weight, self.n_lines)

    def matrix(self, by_link: np.ndarray, weight: np.ndarray) -> sparse.csr_array:
        """Sums over tracts, with a weight for each entry. A row is a price, and a column is what responds."""
        shape = (len(self._pattern[0]), len(weight))
        sums = sparse.csc_array((by_link, self._cell, self.entry_link.astype(np.int32)), shape) @ weight
        return sparse.csr_array((sums, *self._pattern), (self.n_lines, self.n_lines))


@dataclass(frozen=True)
class Visits:
    # By pair, for all of the tract's households.
    trips: np.ndarray
    spend: np.ndarray
    # The households whose share of the budget is 0 or less, and over 1.
    no_spend: float
    over_budget: float


@dataclass(frozen=True)
class TypeDemand:
    tastes: Tastes
    households: np.ndarray
    pairs: ChoiceSets
    nodes: np.ndarray
    # By outlet: utility from parking and chain, and the size term of B.
    appeal: np.ndarray
    size_term: np.ndarray

    @classmethod
    def of(cls, land: Territory, kind: str) -> "TypeDemand":
        tastes, outlets = land.tastes[kind], land.outlets
        appeal = tastes.parking * outlets["parking"].to_numpy() + chain_effects(tastes, outlets["brand"])
        nodes = quadrature(tastes, land.settings.budget_nodes, land.settings.taste_nodes)
        size_term = tastes.size * outlets["size"].to_numpy()
        return cls(tastes, land.households[kind], land.pairs, nodes, appeal, size_term)

    def spending(self, prices: np.ndarray, links: Links) -> tuple[np.ndarray, np.ndarray]:
        """For one household: spending by entry, and by link its derivative in the log of the price."""
        spend, slope = np.empty(len(links.line)), np.empty(links.entry_link[-1])
        self._at(prices).demand(
            links.pair_entry, links.tract_entry, links.partner, links.entry_link, spend, slope
        )
        return spend, slope

    def sensitivities(self, prices: np.ndarray, links: Links) -> np.ndarray:
        """For one household, by entry: spending's derivatives in log budget, own log size and own log distance."""
        found = np.zeros((len(links.line), 3))
        self._at(prices).sensitivities(links.pair_entry, links.tract_entry, found)
        return found

    def visits(self, prices: np.ndarray) -> Visits:
        trips, spend = np.zeros((2, len(self.pairs)))
        odd, weight = np.zeros((len(self.households), 2)), self.households[self.pairs.tract]
        self._at(prices).visits(trips, spend, odd)
        return Visits(trips * weight, spend * weight, *(odd * self.households[:, None]).sum(axis=0))

    def compensation(self, before: np.ndarray, after: np.ndarray, choosing_at: np.ndarray) -> np.ndarray:
        """By tract, the sum over households of C_j, weighted by the probabilities of each store at `choosing_at`."""
        rise, found = np.log(after / before), np.zeros(len(self.households))
        slope = np.expm1(self.tastes.gamma * rise)
        self._at(choosing_at).compensation(
            self._level(before) * slope - self.tastes.price * rise, slope, found
        )
        return found * self.households

    def by_outlet(self, by_pair: np.ndarray) -> np.ndarray:
        return np.bincount(self.pairs.store, by_pair, len(self.appeal))

    def _level(self, prices: np.ndarray) -> np.ndarray:
        return self.tastes.delta + self.tastes.price * np.log(prices) + self.size_term

    def _at(self, prices: np.ndarray) -> Shoppers:
        tastes, pairs = self.tastes, self.pairs
        columns = [self.appeal, self._level(prices), tastes.mu * prices**-tastes.gamma, self.size_term]
        arrays = pairs.start, pairs.store, pairs.distance, np.column_stack(columns), self.nodes
        return Shoppers(*arrays, tastes.distance, tastes.gamma, tastes.price, default_threads())


def chain_effects(tastes: Tastes, chains: pd.Series) -> np.ndarray:
    return chains.map(tastes.chain_effects).astype(float).fillna(0.0).to_numpy()


def quadrature(tastes: Tastes, budget_nodes: int, taste_nodes: int) -> np.ndarray:
    """Gauss-Hermite nodes, a row each: log y + xi, y, and the weight."""
    (u, by_budget), (v, by_taste) = map(np.polynomial.hermite_e.hermegauss, (budget_nodes, taste_nodes))
    log_budget = np.repeat(tastes.log_budget_mean + tastes.log_budget_sd * u, taste_nodes)
    weight = np.outer(by_budget, by_taste).ravel()
    z = log_budget + np.tile(tastes.sigma * v, budget_nodes)
    return np.column_stack([z, np.exp(log_budget), weight / weight.sum()])
