"""The best package. Limits count work and not time, and parts share nothing, so results repeat on any cores."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tradearea.competition.remedies.problem import Problem, pieces
from tradearea.competition.remedies.programme import Programme
from tradearea.competition.remedies.ranges import in_play
from tradearea.cython_ext import default_threads
from tradearea.cython_ext.remedy import Sales

# Packages times the tests of a store, up to which trying every package is quicker than a search.
MOST_ENUMERATED = 2**20
# For each unit of effort: a walk's steps for each store, and its evaluations of a test, without a gain.
_STEPS, _WORK = 30, 4e7
# For each unit of effort: integer programmes for each aim, and nodes of branch and bound in each.
_ROUNDS, _NODES = 12, 100
# A programme with more entries than this counts as several, by the square of its size, and gets fewer nodes.
_ENTRIES = 8000
_RELAXED_ROUNDS, _TESTS_ADDED, _CURE_STEPS = 12, 25, 50_000


@dataclass(frozen=True)
class Solution:
    package: np.ndarray
    #: The tests that it leaves failing.
    left: int
    #: No package leaves fewer tests failing.
    least_left: int
    #: No package that leaves as few as this one has a lower first cost.
    least_cost: float
    proven: bool
    #: By test: whether it is in a part where a package that passes more may exist.
    unsettled: np.ndarray


def beyond_cure(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """For each tract or area, whether no package cures it, and whether that would take too long to tell."""
    sales, (incurable, undecided) = Sales(problem), np.zeros((2, problem.shares.shape[0]), bool)
    for row in np.flatnonzero(problem.tests.presumed).tolist():
        curable = sales.curable(row, _CURE_STEPS)
        incurable[row], undecided[row] = curable is False, curable is None
    return incurable, undecided


def solve(
    problem: Problem, incurable: np.ndarray, effort: int = 1, start: np.ndarray | None = None
) -> Solution:
    """With a package to `start` from, it only walks from there, and proves nothing."""
    parts = sorted(pieces(problem, *in_play(problem, incurable)), key=lambda part: -len(part[1]))

    def solve_part(part: tuple[np.ndarray, np.ndarray]) -> _Search:
        search = _Search(problem.part(*part), effort)
        search.run(None if start is None else start[part[1]])
        return search

    with ThreadPoolExecutor(default_threads()) as pool:
        searches = list(pool.map(solve_part, parts))
    package, unsettled = np.zeros(problem.shares.shape[1], int), np.zeros(len(incurable), bool)
    # A presumed test that is in no part is beyond every store that may be sold.
    least_left, least_cost, proven = int(problem.tests.presumed.sum()), 0.0, True
    for (rows, stores), search in zip(parts, searches, strict=True):
        package[stores], unsettled[rows] = search.best, search.figures[0] > search.bounds[0]
        least_left += int(search.bounds[0] - problem.tests.presumed[rows].sum())
        least_cost += search.bounds[1]
        proven &= search.bounds == search.figures[:2]
    left = least_left + int(sum(search.figures[0] - search.bounds[0] for search in searches))
    return Solution(package, left, least_left, least_cost, proven, unsettled)


class _Search:
    """One part. Walks find packages, and programmes bound them and suggest where to walk from next."""

    def __init__(self, problem: Problem, effort: int) -> None:
        self.problem, self.effort, self.sales = problem, effort, Sales(problem)
        self.best, self.walks = np.zeros(problem.shares.shape[1], int), 0
        #: The best package's value on each aim: tests left failing, then the costs.
        self.figures = self._score(self.best)[1:]
        self.bounds: tuple[float, ...] = (0.0, 0.0)

    def run(self, start: np.ndarray | None) -> None:
        shares = self.problem.shares
        if (self.problem.n_buyers + 1) ** shares.shape[1] <= MOST_ENUMERATED * shares.shape[1] // shares.nnz:
            self._offer(self.sales.enumerated())
            self.bounds = self.figures[:2]
            return
        weights = self._improve(self.best if start is None else start, self.effort)
        if start is None:
            programme = Programme(self.problem)
            programme.hold(weights, 2 * len(self.best))
            self.bounds = (self._bound(programme, 0), self._bound(programme, 1))
        if len(self.problem.costs) > 1:
            self._walk(self.best, 2, self.effort / 2)

    def _score(self, package: np.ndarray) -> tuple[float, ...]:
        """Lower is better: tests newly failing, tests left failing, and the costs."""
        failing, presumed = self.sales.excesses(package) > 0, self.problem.tests.presumed
        counts = ((failing & ~presumed).sum(), (failing & presumed).sum())
        return tuple(map(float, (*counts, *(self.problem.costs * (package > 0)).sum(axis=1))))

    def _offer(self, package: np.ndarray) -> None:
        if (score := self._score(package)) < (0, *self.figures):
            self.best, self.figures = package, score[1:]

    def _walk(self, package: np.ndarray, aim: int, length: float) -> tuple[np.ndarray, np.ndarray]:
        # A cheaper package has to pass the tests that this one does.
        wanted = (self.sales.excesses(package) == 0) | ~self.problem.tests.presumed if aim else None
        self.walks += 1
        steps = int(length * _STEPS * len(package))
        found, weights = self.sales.walk(package, wanted, aim, steps, length * _WORK, self.walks)
        self._offer(found)
        return found, weights

    def _improve(self, package: np.ndarray, length: float) -> np.ndarray:
        """Returns the weights that tests gained, which are high on those that bind."""
        package, weights = self._walk(package, 0, length)
        while (left := self._score(package)[:2]) <= (0, self.figures[0]):
            package, gained = self._walk(package, 1, length)
            weights += gained
            if self._score(package)[:2] == left:
                break
        return weights

    def _bound(self, programme: Programme, aim: int) -> float:
        """A lower bound on one aim, with the one before it no worse than the best package's."""

        def attained(bound: float) -> bool:
            return self.figures[aim] <= bound * (1 + 1e-8)

        bound = 0.0 if attained(0.0) else programme.relaxed(aim, self.figures, _RELAXED_ROUNDS)
        rounds = float(_ROUNDS * self.effort)
        while rounds > 0 and not attained(bound):
            size = max((self.problem.shares[programme.rows].nnz / _ENTRIES) ** 2, 1.0)
            rounds -= size
            answer = programme.whole(aim, self.figures, int(np.ceil(_NODES * self.effort / size)))
            bound = max(bound, answer.bound)
            if answer.package is None or answer.excused is None or attained(bound):
                break
            excess = self.sales.excesses(answer.package)
            excess[answer.excused] = 0
            self._improve(answer.package, 0.1)
            if not answer.finished or not excess.any():
                break
            programme.rule_out(np.flatnonzero(excess), answer.package)
            programme.hold(excess, _TESTS_ADDED)
        return self.figures[aim] if attained(bound) else bound
