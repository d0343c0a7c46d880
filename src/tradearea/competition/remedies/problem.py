"""The choice of stores as a problem in ranges, and the two ways to solve it that need no solver."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

_MOST_SWAPS = 30


@dataclass(frozen=True)
class Problem:
    """Choose stores so that each tract's sold share is in its range.

    A tract whose range starts above 0 is presumed, and may be left so if it must be. The others have to stay clear.
    The best package leaves the fewest, then has the least of each cost in turn.
    """

    #: Tracts by stores.
    shares: np.ndarray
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
        packages = (np.arange(2**n_stores)[:, None] >> np.arange(n_stores)) & 1
        return self._best_of(packages.astype(float))

    def improved(self, sold: np.ndarray) -> np.ndarray:
        """Adds, drops or swaps one store at a time, for as long as that helps."""
        flips = np.eye(len(sold), dtype=bool)
        swaps = 0
        while True:
            best = self._best_of(np.vstack([sold, sold ^ flips]))
            if (best == sold).all() and swaps < _MOST_SWAPS:
                swaps += 1
                for store in np.flatnonzero(sold):
                    best = self._swapped(best, store)
            if self.score(best) >= self.score(sold):
                return sold
            sold = best

    def _swapped(self, sold: np.ndarray, store: int) -> np.ndarray:
        near = np.flatnonzero((self.shares[self.shares[:, store] > 0] > 0).any(axis=0) & ~sold)
        packages = np.tile(sold, (len(near) + 1, 1))
        packages[1:, store] = False
        packages[np.arange(len(near)) + 1, near] = True
        return self._best_of(packages)

    def _best_of(self, packages: np.ndarray) -> np.ndarray:
        sold_share = packages @ self.shares.T
        missed = (sold_share < self.low) | (sold_share > self.high)
        created, left = missed[:, ~self.presumed].sum(axis=1), missed[:, self.presumed].sum(axis=1)
        return packages[np.lexsort((*(self.costs @ packages.T)[::-1], left, created))[0]].astype(bool)


def pieces(
    shares: sparse.csr_array, low: np.ndarray, high: np.ndarray, costs: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, Problem]]:
    """The tracts, stores and problem of each area that can be solved alone."""
    presumed = low > 0
    pairs = shares.tocoo()
    helps = presumed[pairs.row] & (pairs.data > 0) & (pairs.data <= high[pairs.row])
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
        block = links[of_tract == each][:, of_store == each].toarray()
        yield rows, columns, Problem(block, low[rows], high[rows], costs[:, columns])
