"""Lower bounds, from integer programmes that every package satisfies."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tradearea.competition.remedies.problem import Problem
from tradearea.competition.remedies.ranges import SOME

_CLOSE = 1e-6


@dataclass(frozen=True)
class Answer:
    #: No package has less of the aim.
    bound: float
    #: The programme's best package, which may fail tests that it does not hold, and the tests that it gives up.
    package: np.ndarray | None = None
    excused: np.ndarray | None = None
    finished: bool = False


class Programme:
    """Neighbouring tests ask nearly the same, so it holds only some, and is thus a relaxation.

    Its variables are each store's sale to each buyer, and its tests (1 if left failing).
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rows = np.zeros(0, int)
        self.cuts: list[tuple[int, np.ndarray]] = []
        shares, tests = problem.shares, problem.tests
        row = np.repeat(np.arange(shares.shape[0]), np.diff(shares.indptr))
        # Rows are in units of their limit. A store that passes the limit alone needs no larger coefficient.
        self.enough, self.too_much = shares.copy(), shares.copy()
        self.enough.data = np.minimum(shares.data / np.maximum(tests.low, SOME)[row], 1.0)
        self.too_much.data = np.minimum(shares.data / np.maximum(tests.high, SOME)[row], 2.0)

    def hold(self, excess: np.ndarray, most: int) -> int:
        """Adds the worst of the failing tests around each store, and then others up to `most`. Returns how many."""
        missed = np.setdiff1d(np.flatnonzero(excess > 0), self.rows)
        if not len(missed):
            return 0
        missed = missed[np.argsort(-excess[missed], kind="stable")]
        first = np.zeros(len(missed), bool)
        first[np.unique(self.problem.shares[missed].argmax(axis=1), return_index=True)[1]] = True
        added = missed[np.argsort(~first, kind="stable")][: max(most, int(first.sum()))]
        self.rows = np.r_[self.rows, added]
        return len(added)

    def rule_out(self, rows: np.ndarray, package: np.ndarray) -> None:
        """These tests fail whenever their stores are sold as in `package`, though the ranges allow it."""
        self.cuts += [(position, package) for position in np.flatnonzero(np.isin(self.rows, rows)).tolist()]

    def relaxed(self, aim: int, figures: tuple[float, ...], rounds: int) -> float:
        """The bound when parts of stores may be sold. The tests that decide it are held from then on."""
        bound = 0.0
        for _ in range(rounds):
            unit, found = self._solve(aim, figures, None)
            if found.x is None:
                break
            bound = self._rounded(aim, unit * found.fun)
            sold = found.x[: -len(self.rows) or None].reshape(self.problem.n_buyers, -1).sum(axis=0)
            short = (1 - self.enough @ sold) * self.problem.tests.presumed
            if bound >= figures[aim] or not self.hold(
                np.maximum(short, self.too_much @ sold - 1) - _CLOSE, 0
            ):
                break
        return bound

    def whole(self, aim: int, figures: tuple[float, ...], nodes: int) -> Answer:
        """The least of one aim, with those before it at most `figures`."""
        unit, found = self._solve(aim, figures, nodes)
        if found.x is None:
            return Answer(0.0)
        chosen = found.x > 0.5
        sales = chosen[: len(chosen) - len(self.rows)].reshape(self.problem.n_buyers, -1)
        package = np.arange(1, len(sales) + 1) @ sales
        bound = self._rounded(aim, unit * found.mip_dual_bound)
        return Answer(bound, package, self.rows[chosen[sales.size :]], bool(found.success))

    def _counts(self, aim: int) -> bool:
        return aim == 0 or bool((self.problem.costs[aim - 1] == 1).all())

    def _rounded(self, aim: int, bound: float) -> float:
        return float(np.ceil(bound - _CLOSE)) if self._counts(aim) else bound

    def _solve(self, aim: int, figures: tuple[float, ...], nodes: int | None):  # type: ignore[no-untyped-def]
        problem, n_held = self.problem, len(self.rows)
        costs = np.tile(problem.costs, problem.n_buyers)
        aims = np.vstack(
            [np.r_[np.zeros(costs.shape[1]), np.ones(n_held)], np.pad(costs, ((0, 0), (0, n_held)))]
        )
        # Costs are brought near 1, because the solver's tolerances are absolute.
        unit = 1.0 if self._counts(aim) else figures[aim] / 1000
        rules = [self._rules(), *([LinearConstraint(aims[:1], ub=figures[0])] if aim else [])]
        may_fail = problem.tests.presumed[self.rows] & (figures[0] > 0)
        return unit, milp(
            aims[aim] / unit,
            integrality=int(nodes is not None),
            bounds=Bounds(0, np.r_[np.ones(costs.shape[1]), may_fail]),
            constraints=rules,
            options={} if nodes is None else {"node_limit": nodes, "mip_rel_gap": 0.0},
        )

    def _rules(self) -> LinearConstraint:
        problem, n_held = self.problem, len(self.rows)
        n_stores, n_buyers = problem.shares.shape[1], problem.n_buyers
        enough, too_much = self.enough[self.rows], self.too_much[self.rows]
        needs, over = problem.tests.presumed[self.rows], too_much.sum(axis=1) - 1
        once = sparse.eye_array(n_stores * (n_buyers > 1), n_stores)
        rows = [
            sparse.hstack([-enough] * n_buyers + [-sparse.eye_array(n_held)], format="csr")[needs],
            sparse.hstack([too_much] * n_buyers + [sparse.diags_array(-over)], format="csr")[over > 0],
            sparse.hstack([once] * n_buyers + [sparse.csr_array((once.shape[0], n_held))]),
        ]
        most = [np.full(block.shape[0], limit) for block, limit in zip(rows, (-1.0, 1.0, 1.0), strict=True)]
        for position, package in self.cuts:
            there = problem.shares[[self.rows[position]]].toarray() > 0
            same = package == np.arange(1, n_buyers + 1)[:, None]
            signs = ((1.0 * same - (package == 0)) * there).ravel()
            rows.append(sparse.csr_array(np.r_[signs, -1.0 * (np.arange(n_held) == position)][None]))
            most.append(np.array([(signs > 0).sum() - 1.0]))
        return LinearConstraint(sparse.vstack(rows, format="csr"), ub=np.concatenate(most))
