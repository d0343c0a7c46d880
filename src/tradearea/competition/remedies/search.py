"""The best package for one area, by integer programming. Limits count work and not time, so results repeat."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tradearea.competition.remedies.problem import Problem

# Packages times tracts, up to which trying every package is quicker than the solver.
MOST_ENUMERATED = 2**20
# For each unit of effort: programmes solved for each aim, branch-and-bound nodes in each, and tracts in one.
_ROUNDS, _NODES, _TRACTS = (20, 20, 3), 200, 150
_TRACTS_ADDED = 25
_CLOSE = 1e-6


@dataclass(frozen=True)
class Solution:
    sold: np.ndarray
    #: No package leaves fewer tracts presumed.
    least_left: int
    #: No package that leaves as few as this one has a lower first cost.
    least_cost: float


def solve(problem: Problem, effort: int = 1) -> Solution:
    n_tracts, n_stores = problem.shares.shape
    if 2**n_stores * max(n_tracts, n_stores) <= MOST_ENUMERATED:
        sold = problem.enumerated()
        _, left, cost, *_ = problem.score(sold)
        return Solution(sold, int(left), cost)
    search = _Search(problem, effort)
    least_left, least_cost = search.minimise(0), search.minimise(1)
    if len(problem.costs) > 1 and (least_left, least_cost) == search.figures[:2]:
        search.minimise(2)
    return Solution(search.best, int(least_left), least_cost)


class _Search:
    """Neighbouring tracts ask nearly the same, so a programme holds only those that some earlier answer missed.

    Each programme is thus a relaxation, and its bound holds for the whole problem. Its variables are the stores
    (1 if sold) and its tracts (1 if left presumed).
    """

    def __init__(self, problem: Problem, effort: int) -> None:
        self.problem, self.effort = problem, effort
        self.best = problem.improved(np.zeros(problem.shares.shape[1], bool))
        self.tracts: list[int] = []
        self.cuts: list[tuple[int, np.ndarray]] = []
        self._hold(problem.low)

    @property
    def figures(self) -> tuple[float, ...]:
        """The best package's value on each aim: tracts left, then the costs."""
        return self.problem.score(self.best)[1:]

    def minimise(self, aim: int) -> float:
        """Improves one aim without worsening those before it. Returns a lower bound on it."""
        problem, bound = self.problem, 0.0
        n_stores = len(self.best)
        for _ in range(_ROUNDS[aim] * self.effort):
            if self._attains(aim, bound):
                break
            aims = self._aims()
            # Costs are brought near 1, because the solver's tolerances are absolute.
            whole = bool((aims[aim] % 1 == 0).all() and aims[aim].max() <= 1)
            unit = 1.0 if whole else self.figures[aim] / 1000
            rules = self._rules()
            if aim:
                rules.append(LinearConstraint(aims[:aim], ub=np.array(self.figures[:aim])))
            programme = partial(
                milp,
                aims[aim] / unit,
                bounds=Bounds(0, np.r_[np.ones(n_stores), problem.presumed[self.tracts]]),
                constraints=rules,
                options={"node_limit": _NODES * self.effort, "mip_rel_gap": 0.0},
            )
            found = programme(integrality=1)
            # A solver that stops with no package gives no bound, so the linear relaxation's is taken.
            proven = unit * ((programme().fun or 0.0) if found.x is None else found.mip_dual_bound)
            bound = max(bound, np.ceil(proven - _CLOSE) if whole else proven)
            if found.x is None:
                break
            sold, excused = found.x[:n_stores] > 0.5, found.x[n_stores:] > 0.5
            self.best = min(self.best, problem.improved(sold), key=problem.score)
            excess = problem.excess(problem.shares @ sold)
            # What passes within the solver's tolerance, and fails in fact, is ruled out by name.
            slipped = np.flatnonzero((excess[self.tracts] > 0) & ~excused)
            self.cuts += [(position, sold) for position in slipped.tolist()]
            if not found.success or not (self._hold(excess) or len(slipped)):
                break
        return self.figures[aim] if self._attains(aim, bound) else bound

    def _attains(self, aim: int, bound: float) -> bool:
        return self.figures[aim] <= bound * (1 + 1e-8)

    def _hold(self, excess: np.ndarray) -> int:
        """Adds missed tracts to the programme: the worst around each store first. Returns how many."""
        missed = np.setdiff1d(np.flatnonzero(excess > 0), self.tracts)
        if not len(missed):
            return 0
        missed = missed[np.argsort(-excess[missed], kind="stable")]
        first = np.zeros(len(missed), bool)
        first[np.unique(self.problem.shares[missed].argmax(axis=1), return_index=True)[1]] = True
        room = min(_TRACTS_ADDED, _TRACTS * self.effort - len(self.tracts))
        added = missed[np.argsort(~first, kind="stable")][:room].tolist()
        self.tracts += added
        return len(added)

    def _aims(self) -> np.ndarray:
        left = np.r_[np.zeros(len(self.best)), np.ones(len(self.tracts))]
        return np.vstack([left, np.pad(self.problem.costs, ((0, 0), (0, len(self.tracts))))])

    def _rules(self) -> list[LinearConstraint]:
        problem, excuse = self.problem, np.eye(len(self.tracts))
        shares, low, high = (
            problem.shares[self.tracts].toarray(),
            problem.low[self.tracts],
            problem.high[self.tracts],
        )
        # Rows are in units of their limit. A store that passes the limit alone needs no larger coefficient.
        enough = np.minimum(shares / np.maximum(low, 1e-100)[:, None], 1.0)
        too_much = np.minimum(shares / np.maximum(high, 1e-100)[:, None], 2.0)
        over = too_much.sum(axis=1) - 1
        rows = [np.c_[-enough, -excuse][low > 0], np.c_[too_much, -excuse * over][over > 0]]
        most = [-np.ones(len(rows[0])), np.ones(len(rows[1]))]
        for position, sold in self.cuts:
            signs = np.where(sold, 1.0, -1.0) * (shares[position] > 0)
            rows.append(np.r_[signs, -excuse[position]][None])
            most.append(np.array([(signs > 0).sum() - 1.0]))
        return [LinearConstraint(sparse.csr_array(np.vstack(rows)), ub=np.concatenate(most))]
