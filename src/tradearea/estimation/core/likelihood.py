"""Maximum likelihood with bounds and fixed parameters, and checks on the optimum.

Steps are taken in coordinates in which the scores are uncorrelated with unit variance, so nothing depends on the
parameters' units. They use the scores' outer product (Berndt, Hall, Hall and Hausman) far from the optimum, and
the Hessian, from differences of the analytic gradient, near it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tradearea.estimation.core import inference

# Converged: a Newton step would move the estimates by less than this many standard errors.
TOLERANCE = 1e-4
# In standard errors: the Hessian's differences, and how near the optimum it takes over.
_DIFFERENCE, _NEAR = 1e-4, 2.0
_MOST_OUTER_STEPS = 15
# Log likelihoods this close belong to one optimum.
_SAME = 1e-4
PROBES = 128


@dataclass(frozen=True)
class Likelihood:
    """`evaluate` gives the log likelihood and the scores, a row for each observation. It may reuse their memory.

    A parameter whose bounds are equal is fixed. `evaluate` is also called a hair outside other bounds.
    """

    evaluate: Callable[[np.ndarray], tuple[float, np.ndarray]]
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Optimum:
    x: np.ndarray
    log_likelihood: float
    converged: bool
    iterations: int
    # Neither fixed nor held by a bound. `information`, minus the Hessian, is over these.
    free: np.ndarray
    information: np.ndarray
    # Parameters that can move, alone or together, without changing the fit.
    unidentified: np.ndarray
    # The length of the Newton step that remains, in standard errors.
    remaining_step: float

    @property
    def smallest_eigenvalue(self) -> float:
        """Of `information` scaled to a unit diagonal. It is positive at a strict maximum."""
        if not len(self.information) or not np.isfinite(self.information).all():
            return np.nan
        return float(inference.scaled_eigen(self.information)[1][0])


def maximise(problem: Likelihood, start: np.ndarray, max_iterations: int = 200) -> Optimum:
    """It has converged only where the gradient vanishes, the Hessian is negative definite and nothing is flat."""
    x = np.clip(np.asarray(start, float), problem.lower, problem.upper)
    value, scores = problem.evaluate(x)
    if not _is_finite(value, scores):
        nothing = np.zeros(len(x), bool)
        return Optimum(x, -np.inf, False, 0, nothing, np.empty((0, 0)), nothing, np.inf)
    iteration, is_near, is_last = 0, False, False
    while True:
        gradient = scores.sum(axis=0)
        free = ~((x <= problem.lower) & (gradient <= 0) | (x >= problem.upper) & (gradient >= 0))
        outer = (scores.T @ scores)[np.ix_(free, free)]
        axes = np.zeros((len(x), 0))
        if free.any():
            axes = np.eye(len(x))[:, free] @ inference.whitening(outer)
        slope = axes.T @ gradient
        is_last |= iteration >= max_iterations
        is_near |= is_last or iteration >= _MOST_OUTER_STEPS or bool(np.linalg.norm(slope) < _NEAR)
        curvature = _curvature(problem, x, axes) if is_near else np.eye(len(slope))
        is_known = bool(np.isfinite(curvature).all())
        values, vectors = np.linalg.eigh(curvature if is_known else np.eye(len(slope)))
        # Where the surface curves upwards, Newton's step would lead down.
        step = vectors @ (vectors.T @ slope / np.maximum(np.abs(values), 1e-8))
        remaining = float(np.sqrt(slope @ step))
        # When choices can be predicted exactly, the curvature vanishes with the gradient. The slope does not.
        is_still = max(remaining, float(np.linalg.norm(slope))) < TOLERANCE
        if is_last or is_still:
            break
        if found := _ascend(problem, x, axes @ step, value):
            (x, value, scores), iteration = found, iteration + 1
        else:
            is_last, is_near, scores = is_near, True, problem.evaluate(x)[1]

    unidentified = np.zeros(len(x), bool)
    for group in inference.confounded(outer) if free.any() else []:
        unidentified[np.flatnonzero(free)[group]] = True
    converged = is_still and is_known and bool((values > 0).all()) and not unidentified.any()
    if converged:
        x = np.clip(x + axes @ step, problem.lower, problem.upper)
        value = problem.evaluate(x)[0]
    back = outer @ axes[free]
    return Optimum(x, value, converged, iteration, free, back @ curvature @ back.T, unidentified, remaining)


def best_of(optima: Sequence[Optimum]) -> tuple[Optimum, int]:
    """The highest, and how many converged to it. A higher point that is no optimum still wins, and says so."""
    top = max(each.log_likelihood for each in optima)
    same = [each for each in optima if each.converged and each.log_likelihood >= top - _SAME]
    return (same or [max(optima, key=lambda each: each.log_likelihood)])[0], len(same)


def covariance(problem: Likelihood, optimum: Optimum, cluster: np.ndarray | None = None) -> np.ndarray:
    """The sandwich, clustered if `cluster` numbers groups of observations. NaN where there is none."""
    full, free = np.full((len(optimum.x),) * 2, np.nan), np.flatnonzero(optimum.free)
    scores = inference.Scores(problem.evaluate(optimum.x)[1], columns=free)
    if optimum.converged and 0 < len(free) < (len(scores) if cluster is None else cluster.max() + 1):
        bread = inference.inverse(optimum.information)
        full[np.ix_(free, free)] = (
            inference.robust(bread, scores)
            if cluster is None
            else inference.clustered(bread, scores, cluster)
        )
    return full


def probe(problem: Likelihood, optimum: Optimum) -> tuple[float, np.ndarray]:
    """The best of quasi-random points 0.1 to 10 standard errors away: its gain in log likelihood, and the point."""
    axes = np.eye(len(optimum.x))[:, optimum.free] @ inference.whitening(optimum.information)
    cube = _kronecker(PROBES, axes.shape[1] + 1)
    directions = ndtri(cube[:, 1:])
    directions *= 10 ** (2 * cube[:, :1] - 1) / np.linalg.norm(directions, axis=1, keepdims=True)
    points = np.clip(optimum.x + directions @ axes.T, problem.lower, problem.upper)
    values = np.nan_to_num([problem.evaluate(point)[0] for point in points], nan=-np.inf)
    return float(values.max() - optimum.log_likelihood), points[values.argmax()]


def _kronecker(n: int, dimensions: int) -> np.ndarray:
    """Roberts's low-discrepancy sequence. SciPy's own would cost a run the import of scipy.stats."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(1, n + 1), root ** -np.arange(1.0, dimensions + 1))) % 1


def _curvature(problem: Likelihood, x: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Minus the Hessian, along `axes`."""

    def slope(move: np.ndarray) -> np.ndarray:
        return axes.T @ problem.evaluate(x + move)[1].sum(axis=0)

    with np.errstate(invalid="ignore", over="ignore"):
        rows = np.array([slope(-move) - slope(move) for move in _DIFFERENCE * axes.T])
        return (rows + rows.T).reshape(axes.shape[1], axes.shape[1]) / (4 * _DIFFERENCE)


def _ascend(
    problem: Likelihood, x: np.ndarray, step: np.ndarray, value: float
) -> tuple[np.ndarray, float, np.ndarray] | None:
    for length in 0.5 ** np.arange(40):
        trial = np.clip(x + length * step, problem.lower, problem.upper)
        found, scores = problem.evaluate(trial)
        # A last full step can gain less than the sum's rounding.
        if found > value - (length == 1) * 1e-13 * abs(value) and _is_finite(found, scores):
            return trial, found, scores
    return None


def _is_finite(value: float, scores: np.ndarray) -> bool:
    return bool(np.isfinite(value) and np.abs(scores).max() < 1e100)
