"""The starts that a fit tries unasked: always with few stores, and otherwise after a saturated or flat ending."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from tradearea.estimation.core.inference import confounded
from tradearea.estimation.core.least_squares import Solution, minimise
from tradearea.estimation.revenue import saturation
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.starts import fits_as_well, in_logs
from tradearea.estimation.revenue.tied import Tied

# With no more stores than this, the sum of squares can have several regular minima.
FEW_STORES = 500
# A multiple of the usual start's distance coefficient, the median tract's log odds of spending at a store, and how
# far each term is moved at random, in utility. Optima differ most in these, so the first few are far apart.
_STARTS = (
    (4, 2, 0), (3, -1.5, 0.7), (1, 0, 0.7), (10, 0, 0), (6, 2, 0.7), (0.3, -1.5, 0), (1, 2, 0.7), (20, 2, 0),
    (3, 0, 0), (10, -1.5, 0.7), (0.3, 0, 0.7), (3, 4, 0.3), (6, -3, 0.3), (20, 0, 0.3), (2, 0, 1.5), (6, 0, 1.5),
)  # fmt: skip
# The search ends after this many if all agree, or if the market is large.
_ENOUGH = 4
# A start is followed only to within this many standard errors of its optimum, unless it is the best.
_ROUGH, _ROUGH_ITERATIONS = 0.1, 40


def is_saturated(problem: Tied, x: np.ndarray, jacobian: np.ndarray) -> bool:
    objective, curvature = problem.objective, np.full(len(problem.own), np.inf)
    curvature[problem.own] = np.where(
        problem.lower < problem.upper, np.einsum("ij,ij->j", jacobian, jacobian), np.inf
    )
    return bool(saturation.flat(objective, curvature, saturation.SUSPECT).any()) or saturation.extreme_shares(
        objective, problem.whole(x), saturation.SUSPECT
    )


def improved(problem: Tied, first: Solution, progress: Callable[[str], None] | None = None) -> Solution:
    """`first`, unless another start ends clearly lower."""
    objective = problem.objective
    if not len(first.x) or first.ssr <= objective.negligible:
        return first
    few, most = len(objective.rows) <= FEW_STORES, objective.demand.model.max_iterations
    stalled = not first.converged and first.iterations < most
    suspect = stalled or bool(confounded(first.gram)) or is_saturated(problem, first.x, first.jacobian)
    if not (few or suspect):
        return first
    # A few large stores decide an additive fit, which then has more minima, so it tries every start.
    best, agreed = first, first.converged and not suspect and objective.in_logs
    logs = None if objective.in_logs else Tied(in_logs(objective), problem.means)
    for number, start in enumerate(islice(_starts(objective), None if few else _ENOUGH), 1):
        if progress:
            progress(f"checking the optimum from start {number}")
        x = start[problem.own]
        if logs and number % 4 == 1:
            x = minimise(logs, x, min(most, _ROUGH_ITERATIONS), tolerance=_ROUGH).x
        if not np.isfinite(problem.residuals(x)).all():
            continue
        end = minimise(problem, x, min(most, _ROUGH_ITERATIONS), tolerance=_ROUGH)
        agreed &= abs(end.ssr - first.ssr) * len(objective.rows) < _ROUGH * first.ssr
        if not fits_as_well(objective, best.ssr, end.ssr):
            rest = minimise(problem, end.x, most - end.iterations)
            best = replace(rest, iterations=end.iterations + rest.iterations)
        if agreed and number >= _ENOUGH:
            break
    return best


def _starts(objective: Objective) -> Iterator[np.ndarray]:
    """Set in utility, so that no unit changes them. They do not depend on the model's seed."""
    demand, logs, level = objective.demand, in_logs(objective), objective.level()[0]
    size = np.sqrt(np.mean(objective.scale.terms**2, axis=0))
    size[size == 0] = np.inf
    rng, usual = np.random.default_rng(0), objective.unpack(objective.start())
    for decay, odds, scatter in _STARTS:
        terms = decay * usual[: demand.n_terms] + scatter * rng.normal(size=demand.n_terms) / size
        mu = rng.uniform(0.25, 1, len(demand.nests))
        x = objective.pack(np.r_[terms, mu, usual[-1]])
        outside = np.clip(np.median(saturation.outside_shares(objective, x)), 1e-12, 1 - 1e-12)
        x += level * (odds - np.log((1 - outside) / outside))
        if objective.free[-1]:
            x[-1] -= np.median(logs.residuals(x))
        x = np.clip(x, objective.lower, objective.upper)
        if np.isfinite(logs.residuals(x)).all():
            yield x
