"""Where a fit begins, and the search for a better optimum from other beginnings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tradearea.errors import counted
from tradearea.estimation.core.least_squares import Solution, minimise
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.results import Start
from tradearea.parallel.workers import spread
from tradearea.study.workers import Workers

CHECK = "one_optimum"
# Two fits are at one optimum if N log(SSR) differs by less than the first, and no parameter by more
# standard errors than the second. The optimiser stops far inside both.
_SAME_FIT, _SAME_PLACE = 0.01, 0.1
# A random start moves each term by this much log revenue, as a standard deviation, or by this much utility if less.
_SCATTER, _MOST_UTILITY = 0.5, 2.0
_MU_RANGE, _ALPHA_RANGE = (0.2, 1.0), (0.02, 0.6)


class _End(NamedTuple):
    x: np.ndarray
    ssr: float
    converged: bool
    iterations: int


def cold_start(objective: Objective) -> np.ndarray:
    """An additive fit begins where the log fit ends: from afar, its few largest stores would steer it."""
    if objective.in_logs or not objective.free.any():
        return objective.start()
    return minimise(in_logs(objective), objective.start(), objective.demand.model.max_iterations).x


@dataclass(frozen=True)
class Search:
    objective: Objective
    ends: list[_End]
    best: int
    solution: Solution

    @classmethod
    def run(
        cls,
        objective: Objective,
        first: Solution,
        workers: Workers | None,
        progress: Callable[[str], None] | None,
    ) -> "Search":
        """The lowest sum of squares wins. Of starts that tie, the earliest that converged does."""
        report = (lambda text: progress(f"further starts: {text}")) if progress else None
        ends = [_end(first), *spread(_descend, objective, random_starts(objective), workers, report)]
        lowest = min(end.ssr for end in ends)
        tied = [j for j, end in enumerate(ends) if fits_as_well(objective, end.ssr, lowest)]
        best = min(tied, key=lambda j: (not ends[j].converged, j))
        if best == 0:
            return cls(objective, ends, best, first)
        x, _, converged, iterations = ends[best]
        solution = replace(minimise(objective, x, 0), converged=converged, iterations=iterations)
        return cls(objective, ends, best, solution)

    def table(self, covariance: np.ndarray) -> list[Start]:
        objective, best = self.objective, self.ends[self.best]
        # An exact fit's standard errors are rounding error.
        measured = (np.diag(covariance) > 0) & (best.ssr > objective.negligible)
        errors, rows = np.sqrt(np.diag(covariance)[measured]), []
        for j, end in enumerate(self.ends):
            moves = np.abs(objective.unpack(end.x) - objective.unpack(best.x))[measured] / errors
            distance = float(moves.max()) if measured.any() else np.nan
            same = fits_as_well(objective, end.ssr, best.ssr) and not distance > _SAME_PLACE
            reached = "same optimum" if same else "other optimum"
            outcome = "best" if j == self.best else reached if end.converged else "did not converge"
            figures = {"ssr": end.ssr, "converged": end.converged, "iterations": end.iterations}
            rows.append(Start.model_validate(figures | {"distance_from_best": distance, "outcome": outcome}))
        return rows


def random_starts(objective: Objective) -> list[np.ndarray]:
    """All but the model's first. Each has its own stream, so asking for more keeps the earlier ones."""
    demand, logs, centre = objective.demand, in_logs(objective), cold_start(objective)
    residuals, jacobian = logs.linearise(centre)
    # A term's typical effect on the stores that it affects, so that its units do not matter.
    effect = np.array([np.sum(column**2) / max(np.sum(np.abs(column)), 1e-300) for column in jacobian.T])
    # A term that barely moves revenues would otherwise start where it saturates the logit.
    scatter = np.minimum(_SCATTER / np.where(effect > 0, effect, np.inf), _MOST_UTILITY / objective.sizes())
    is_term = (np.arange(len(demand.names)) < demand.n_terms)[objective.free]
    points = []
    for number in range(1, demand.model.starts):
        rng = np.random.default_rng([demand.model.seed, number])
        bounded = np.r_[rng.uniform(*_MU_RANGE, len(demand.nests)), rng.uniform(*np.log(_ALPHA_RANGE))]
        move = scatter * rng.normal(size=len(centre))
        move[~is_term] = bounded[objective.free[demand.n_terms :]] - centre[~is_term]
        # Back from where some store's revenue vanishes, and its derivatives with it.
        for _ in range(30):
            if np.abs(logs.residuals(centre + move) - residuals).max() < 30:
                break
            move /= 2
        points.append(np.clip(centre + move, objective.lower, objective.upper))
    return points


def disagreement(starts: list[Start]) -> dict[str, str]:
    """The warning that a search calls for, if any."""
    if not starts:
        return {}
    [best] = [start for start in starts if start.outcome == "best"]
    agreeing = sum(start.outcome == "same optimum" for start in starts)
    if others := [start.ssr for start in starts if start.outcome == "other optimum"]:
        return {
            CHECK: f"{len(others)} of {len(starts)} starts ended at another optimum. The best fit is reported: "
            f"its sum of squares is {best.ssr:,.6g} against {min(others):,.6g} for the next, and "
            f"{counted(agreeing, 'other start')} reached it. A better one may exist, and standard errors "
            "describe this one alone. Raise starts, simplify the formulas, or fix alpha."
        }
    if not agreeing:
        return {CHECK: "No other start converged, so none confirms the fit. Raise max_iterations or starts."}
    return {}


def in_logs(objective: Objective) -> Objective:
    if objective.in_logs:
        return objective
    logs = objective.resampled(counts=(objective.target > 0).astype(int))
    logs.in_logs, logs.target, logs.negligible = True, np.log(logs.target), 1e-22 * len(logs.rows)
    return logs


def _descend(objective: Objective, x: np.ndarray) -> _End:
    return _end(minimise(objective, x, objective.demand.model.max_iterations))


def _end(solution: Solution) -> _End:
    return _End(solution.x, solution.ssr, solution.converged, solution.iterations)


def fits_as_well(objective: Objective, ssr: float, lowest: float) -> bool:
    return ssr <= max(lowest * (1 + _SAME_FIT / len(objective.rows)), objective.negligible)
