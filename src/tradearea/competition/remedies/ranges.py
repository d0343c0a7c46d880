"""What can be said of a test from the total share sold in it, and so which tests and stores the search needs.

The root of the HHI and each share, times the size of the market, are convex in the shares sold. So each way to pass
holds on an interval of the total, once that is split among the buyers in the way that concentrates least.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tradearea.competition.remedies.problem import Problem, Terms, Tests

# The least that can be sold, for a test that any sale might cure.
SOME = 1e-100
_HALVINGS = 36
_MARGIN = 1e-9


def clear_ranges(tests: Tests, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    """The least and most that may be sold in each test. The first is the larger where nothing will do."""
    ends = [_interval(partial(_over_at_best, tests, terms, way), tests.merged) for way in (0, 1)]
    low, high = np.minimum(ends[0][0], ends[1][0]), np.maximum(ends[0][1], ends[1][1])
    # With nothing sold, the merger's own verdict stands.
    presumed = tests.presumed
    return np.where(presumed, np.maximum(low, SOME), 0.0), np.where(presumed, high, np.maximum(high, 0.0))


def _over(
    tests: Tests, terms: Terms, way: int, total: np.ndarray, owned: np.ndarray, largest: np.ndarray | float
) -> np.ndarray:
    """Positive if a test does not pass by its change (`way` 0) or by its levels (1). The buyers end with `owned`."""
    kept, size = tests.merged - total, 1 - (1 - terms.retention) * total
    root = np.sqrt(tests.others + kept**2 + np.einsum("ij,ij->i", owned, owned))
    if way == 0:
        return root - size * np.sqrt(np.clip(tests.allowed, 0, 4))
    return np.maximum(
        root - size * np.sqrt(np.clip(terms.most_hhi, 0, 4)),
        np.maximum(kept, largest) - size * min(terms.most_share, 2.0),
    )


def _over_at_best(tests: Tests, terms: Terms, way: int, total: np.ndarray) -> np.ndarray:
    gained, n_buyers = terms.retention * total[:, None], tests.held.shape[1]
    if n_buyers == 1:
        return _over(tests, terms, way, total, tests.held + gained, (tests.held + gained)[:, 0])
    # The smallest buyers are raised to one level.
    level = ((np.sort(tests.held).cumsum(axis=1) + gained) / np.arange(1, n_buyers + 1)).min(axis=1)
    return _over(tests, terms, way, total, np.maximum(tests.held, level[:, None]), level)


def _interval(over: Callable[[np.ndarray], np.ndarray], most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a convex function of 0 to `most` is not positive, for each test, erring on the wide side."""

    def halve(beyond: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
        step = high - low
        for _ in range(_HALVINGS):
            step = step / 2
            low = low + step * beyond(low + step)
        return low

    zero = np.zeros(len(most))
    lowest = halve(lambda x: over(x + _MARGIN) < over(x - _MARGIN), zero, most)
    low, high = halve(lambda x: over(x) > 0, zero, lowest), halve(lambda x: over(x) <= 0, lowest, most)
    none = over(lowest) > _MARGIN
    return np.where(none, 2.0, low - _MARGIN), np.where(none, -1.0, high + _MARGIN)


def in_play(problem: Problem, incurable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each store could be in a best package, and the tests that such stores can change."""
    tests, pairs = problem.tests, problem.shares.tocoo()
    fits = pairs.data <= tests.high[pairs.row]
    barred = np.zeros(problem.shares.shape[1], bool)
    barred[pairs.col[~fits & ~tests.presumed[pairs.row]]] = True
    helpful, rows = np.zeros(len(barred), bool), tests.presumed & ~incurable
    while True:
        before = helpful.sum()
        # With several buyers, a second sale can also mend a test that the first would break.
        asking = (
            (rows & tests.presumed) if problem.ranges_exact else rows & (tests.presumed | (tests.holder < 0))
        )
        helpful[pairs.col[asking[pairs.row] & fits & ~barred[pairs.col]]] = True
        total = problem.shares @ helpful.astype(float)
        rows = np.where(
            tests.presumed, ~incurable & (total >= tests.low), (total > 0) & ~_safe(problem, total)
        )
        if problem.ranges_exact or helpful.sum() == before:
            return helpful, np.flatnonzero(rows)


def _safe(problem: Problem, total: np.ndarray) -> np.ndarray:
    """Whether a test passes however a sale of up to `total` is split: by convexity, if it does at the extremes."""
    tests, terms = problem.tests, problem.terms
    safe = np.ones((2, len(total)), bool)
    for buyer in np.eye(problem.n_buyers + 1, problem.n_buyers):
        sold = total * buyer.sum()
        owned = tests.held + terms.retention * sold[:, None] * buyer
        safe &= [_over(tests, terms, way, sold, owned, owned.max(axis=1)) < -_MARGIN for way in (0, 1)]
    keeps_owners = np.maximum(tests.present.sum(axis=1), 1) > tests.most_owners
    return safe.any(axis=0) & keeps_owners & (tests.holder < 0)
