"""The choice of stores and buyers, as tests that a package passes or fails, split into parts that stand alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


@dataclass(frozen=True)
class Terms:
    """What every test shares. The HHI is a fraction here. A threshold that is not set is infinite."""

    retention: float
    most_hhi: float
    most_share: float


@dataclass(frozen=True)
class Tests:
    """One value for each tract, area or store's price. Let buyer `k` buy the share `x_k`, and `X` be their sum.

    In a tract or an area the merged firm ends with `merged - X`, and a buyer with `held_k + retention x_k`, out of
    `1 - (1 - retention) X`. It passes if the HHI is at most `allowed`, or if neither the HHI nor the share of the
    merged firm or of a buyer that gains is over the limit in `Terms`. It must also keep enough owners.

    A store's price passes if the same expression for its own owner is at most `allowed`.
    """

    presumed: np.ndarray
    merged: np.ndarray
    #: Tests by buyers.
    held: np.ndarray
    allowed: np.ndarray
    #: The sum of the other owners' squared shares.
    others: np.ndarray
    #: It fails if at most `most_owners` of the merged firm, with its `n_merged` stores, and the buyers are there.
    most_owners: np.ndarray
    n_merged: np.ndarray
    #: Tests by buyers: whether the buyer has a store there already.
    present: np.ndarray
    #: It fails if `X` is outside this range. With one buyer and full retention, it passes otherwise.
    low: np.ndarray
    high: np.ndarray
    #: For a price, the store's owner (0 for the merged firm) and its column if it is on offer. Otherwise -1.
    holder: np.ndarray
    centre: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Tests":
        return Tests(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Problem:
    """A presumed test may be left failing if it must be. The others have to stay clear.

    The best package leaves the fewest, then has the least of each cost in turn. A package gives each store 0 if it
    is kept, or its buyer's number from 1.
    """

    #: Tests by stores.
    shares: sparse.csr_array
    tests: Tests
    terms: Terms
    #: Aims by stores.
    costs: np.ndarray

    @property
    def n_buyers(self) -> int:
        return self.tests.held.shape[1]

    @property
    def ranges_exact(self) -> bool:
        return self.n_buyers == 1 and self.terms.retention == 1 and not (self.tests.most_owners > 0).any()

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Problem":
        tests, position = self.tests[rows], np.full(self.shares.shape[1] + 1, -1)
        position[columns] = np.arange(len(columns))
        tests = replace(tests, centre=position[tests.centre])
        return Problem(self.shares[rows][:, columns], tests, self.terms, self.costs[:, columns])

    def joined(self, others: Sequence["Problem"]) -> "Problem":
        """With the tests of other problems on the same stores."""
        every = [self, *others]
        columns = (np.concatenate([getattr(each.tests, f.name) for each in every]) for f in fields(Tests))
        shares = sparse.vstack([each.shares for each in every], format="csr")
        return replace(self, shares=shares, tests=Tests(*columns))


def on_grid(values: np.ndarray, most: float = 1.0) -> np.ndarray:
    """Rounded up in about the 15th digit of `most`, so that sums are exact however often a store is moved."""
    step = 2.0 ** (np.frexp(most)[1] - 51)
    return np.ceil(values / step) * step


def pieces(
    problem: Problem, helpful: np.ndarray, rows: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The tests and stores of each part that can be solved alone, among these tests and `helpful` stores."""
    stores = np.flatnonzero(helpful)
    links = problem.shares[rows][:, stores]
    if not links.nnz:
        return
    _, part = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)
    of_test, of_store = part[: len(rows)], part[len(rows) :]
    for each in np.intersect1d(of_test[problem.tests.presumed[rows]], of_store):
        yield rows[of_test == each], stores[of_store == each]
