"""The choice of stores as a problem in ranges, and the two ways to solve it that need no solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

_MOST_PASSES = 10


@dataclass(frozen=True)
class Problem:
    """Choose stores so that each tract's sold share is in its range.

    A tract whose range starts above 0 is presumed, and may be left so if it must be. The others have to stay clear.
    The best package leaves the fewest, then has the least of each cost in turn.
    """

    #: Tracts by stores.
    shares: sparse.csr_array
    low: np.ndarray
    high: np.ndarray
    #: Aims by stores.
    costs: np.ndarray

    @property
    def presumed(self) -> np.ndarray:
        return self.low > 0

    def excess(self, sold_share: np.ndarray) -> np.ndarray:
        """How far outside its range each tract is. Tracts are on the last axis."""
        return np.maximum(np.maximum(self.low - sold_share, sold_share - self.high), 0.0)

    def score(self, sold: np.ndarray) -> tuple[float, ...]:
        """Lower is better: tracts newly presumed, tracts left presumed, and the costs."""
        missed = self.excess(self.shares @ sold) > 0
        return ((missed & ~self.presumed).sum(), (missed & self.presumed).sum(), *(self.costs @ sold))

    def enumerated(self) -> np.ndarray:
        n_stores = self.shares.shape[1]
        packages = (np.arange(2**n_stores) >> np.arange(n_stores)[:, None]) & 1
        missed = self.excess((self.shares @ packages).T) > 0
        created, left = missed[:, ~self.presumed].sum(axis=1), missed[:, self.presumed].sum(axis=1)
        return packages[:, np.lexsort((*(self.costs @ packages)[::-1], left, created))[0]].astype(bool)

    def improved(self, sold: np.ndarray) -> np.ndarray:
        """Adds, drops or swaps one store at a time, for as long as that helps."""
        passes = 0
        while True:
            best = self._flipped(sold)
            if self.score(best) >= self.score(sold) and passes < _MOST_PASSES:
                best, passes = sold, passes + 1
                for store in np.flatnonzero(sold):
                    best = min(best, self._flipped(best & (np.arange(len(sold)) != store)), key=self.score)
            if self.score(best) >= self.score(sold):
                return sold
            sold = best

    def _flipped(self, sold: np.ndarray) -> np.ndarray:
        """The best of the packages that differ from `sold` in one store."""
        tract, store, share, low, high = self._pairs
        sign, sold_share = np.where(sold, -1.0, 1.0), self.shares @ sold
        moved = sold_share[tract] + sign[store] * share
        change = 1.0 * ((moved < low) | (moved > high)) - (self.excess(sold_share) > 0)[tract]
        created, left = np.bincount(store + len(sold) * (low > 0), change, 2 * len(sold)).reshape(2, -1)
        return sold ^ (np.arange(len(sold)) == np.lexsort((*(self.costs * sign)[::-1], left, created))[0])

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, ...]:
        pairs = self.shares.tocoo()
        tract, store = pairs.row.astype(np.intp), pairs.col.astype(np.intp)
        return tract, store, pairs.data, self.low[tract], self.high[tract]


def pieces(
    shares: sparse.csr_array, low: np.ndarray, high: np.ndarray, costs: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, Problem]]:
    """The tracts, stores and problem of each area that can be solved alone."""
    presumed = low > 0
    pairs = shares.tocoo()
    helps = (presumed & (low <= high))[pairs.row] & (pairs.data > 0) & (pairs.data <= high[pairs.row])
    harms = ~presumed[pairs.row] & (pairs.data > high[pairs.row])
    stores = np.setdiff1d(pairs.col[helps], pairs.col[harms])
    total = shares[:, stores].sum(axis=1)
    tracts = np.flatnonzero(np.where(presumed, total >= low, total > high))
    links = shares[tracts][:, stores]
    links.eliminate_zeros()
    if not links.nnz:
        return
    _, area = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)
    of_tract, of_store = area[: len(tracts)], area[len(tracts) :]
    for each in np.unique(of_tract[presumed[tracts]]):
        rows, columns = tracts[of_tract == each], stores[of_store == each]
        block = links[of_tract == each][:, of_store == each]
        yield rows, columns, Problem(block, low[rows], high[rows], costs[:, columns])
