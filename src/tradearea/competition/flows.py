"""Predicted spending as sparse matrices, and the sums over it that every measure needs."""

from functools import cached_property

import numpy as np
from scipy import sparse

from tradearea.competition.groups import Groups
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.revenue.results import Fitted


class Flows:
    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.market, self.shares = fitted, fitted.market, fitted.shares
        self.revenue = fitted.revenues
        # Stores with no revenue have no elasticity, diversion or HHI.
        self.trading = self.revenue > 0

    def _matrix(self, values: np.ndarray, start: np.ndarray) -> sparse.csr_array:
        shape = (len(start) - 1, len(self.market.stores))
        return sparse.csr_array((values, self.shares.store, start.astype(np.int32)), shape=shape)

    @cached_property
    def by_tract(self) -> sparse.csr_array:
        """p_st: tracts by stores."""
        return self._matrix(self.shares.share, self.market.pairs.start)

    @cached_property
    def by_run(self) -> sparse.csr_array:
        """p_st|k: a row for each tract and nest."""
        return self._matrix(self.shares.within, self.fitted.demand.runs.start)

    @cached_property
    def inside(self) -> np.ndarray:
        """1 - p_0t, added up so that it keeps its digits when it is tiny."""
        return np.bincount(self.shares.run_tract, self.shares.run_share, len(self.market.tracts))

    @cached_property
    def owners(self) -> Groups:
        return Groups.by(self.market, "owner")

    @cached_property
    def owner_shares(self) -> sparse.csr_array:
        """Tracts by owners: shares of the tract's spending at stores."""
        return sparse.diags_array(ratio(1.0, self.inside, 0.0)) @ (self.by_tract @ self.owners.members)

    def store_mean(self, by_tract: np.ndarray) -> np.ndarray:
        """For each store, the mean of a tract value over its customers' spending."""
        return ratio(self.by_tract.T @ (self.shares.budget * np.nan_to_num(by_tract)), self.revenue)

    def store_total(self, by_pair: np.ndarray) -> np.ndarray:
        return np.bincount(self.shares.store, by_pair, len(self.revenue))
