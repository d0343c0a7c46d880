"""Levenberg-Marquardt with bounds, on the normal equations."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import linalg

from tradearea.cython_ext import default_threads

# Converged: a full Gauss-Newton step would move the estimates by less than this many standard errors.
TOLERANCE = 1e-4
# Rounding can stop the sum of squares from falling before that. This much is still an optimum.
STALLED_TOLERANCE = 5e-3
# This close to the optimum, the curvature is the same from one step to the next.
_NEAR = 10.0
_ROWS = 4096


class Residuals(Protocol):
    lower: np.ndarray
    upper: np.ndarray
    # A sum of squares this small is rounding error: the fit is exact.
    negligible: float

    def residuals(self, x: np.ndarray) -> np.ndarray: ...

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian."""


@runtime_checkable
class Saturating(Protocol):
    """Residuals that go flat far from the optimum, so that their slopes cannot say how long a step is safe."""

    def full_curvature(self) -> np.ndarray:
        """About what the diagonal of J'J would be if nothing were flat."""

    def step_length(self, x: np.ndarray, trial: np.ndarray) -> float:
        """As a multiple of the longest step that is allowed."""


@dataclass(frozen=True)
class Solution:
    x: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    gram: np.ndarray
    converged: bool
    iterations: int

    @property
    def ssr(self) -> float:
        # Not a dot product: BLAS would split the sum by the thread count.
        return float(np.sum(self.residuals**2))


def minimise(
    problem: Residuals,
    x: np.ndarray,
    max_iterations: int,
    progress: Callable[[int, float], None] | None = None,
    at_start: Callable[[np.ndarray], None] | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """`at_start` sees the first Gram matrix, so that a caller can refuse a hopeless problem early."""
    damping, scale, iteration = 1e-4, np.zeros(len(x)), 0
    near: list[tuple[np.ndarray, np.ndarray]] = []
    # Damping by the slopes alone would let the parameter that matters least take the longest step.
    least = problem.full_curvature() if isinstance(problem, Saturating) else scale
    length = problem.step_length if isinstance(problem, Saturating) else lambda x, trial: 0.0
    while True:
        residuals, jacobian = problem.linearise(x)
        ssr, (gradient, gram) = np.sum(residuals**2), _normal_equations(residuals, jacobian)
        if at_start and iteration == 0:
            at_start(gram)
        if progress:
            progress(iteration, ssr)
        # Never shrinking, so a parameter whose effect fades cannot take ever longer steps.
        scale = np.maximum(scale, np.diag(gram))
        held = ((x <= problem.lower) & (gradient > 0)) | ((x >= problem.upper) & (gradient < 0))
        newton = _solve(gram + np.diag(1e-13 * scale), -gradient, ~held)
        remaining = np.sqrt(
            max(-gradient @ newton, 0) * len(residuals) / max(ssr, problem.negligible, 1e-300)
        )
        converged = remaining < tolerance or ssr <= problem.negligible
        if converged or iteration == max_iterations:
            break
        near = [*near[-5:], (x, gradient)] if remaining < _NEAR else []
        hessian, growth, weights = _with_secants(gram, near), 4.0, np.maximum(scale, least)
        while damping < 1e12:
            step = _bounded_step(hessian + np.diag(damping * weights), gradient, x, problem, held)
            trial = np.clip(x + step, problem.lower, problem.upper)
            if length(x, trial) > 1:
                damping *= 2
                continue
            fall = ssr - np.sum(problem.residuals(trial) ** 2)
            expected = -(2 * gradient + hessian @ step) @ step
            if fall > 0 and expected > 0:
                damping = max(damping * max(0.1, 1 - (2 * min(fall / expected, 1) - 1) ** 3), 1e-13)
                if not near:
                    most = 1 / max(length(x, trial), 1 / 3)
                    trial = _rescaled(problem, x, trial, ssr, fall, gradient, most)
                break
            damping, growth = damping * growth, growth * 2
        else:
            converged = remaining < STALLED_TOLERANCE
            break
        x, iteration = trial, iteration + 1
        del jacobian
    return Solution(x, residuals, jacobian, gram, bool(converged), iteration)


def _normal_equations(residuals: np.ndarray, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """J'r and J'J. Threads share fixed blocks of rows, so the sums do not depend on how many there are."""

    def of(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        block = jacobian[rows]
        return residuals[rows] @ block, block.T @ block

    if len(residuals) <= _ROWS:
        return of(slice(None))
    blocks = [slice(first, first + _ROWS) for first in range(0, len(residuals), _ROWS)]
    gradient, gram = np.zeros(jacobian.shape[1]), np.zeros((jacobian.shape[1],) * 2)
    with ThreadPoolExecutor(default_threads()) as pool:
        for part, square in pool.map(of, blocks):
            gradient += part
            gram += square
    return gradient, gram


def _with_secants(gram: np.ndarray, points: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """BFGS updates from the gradients at recent points.

    The Gram matrix leaves out the curvature of the residuals, so on its own it converges only linearly.
    """
    for (x0, gradient0), (x1, gradient1) in pairwise(points):
        step, change = x1 - x0, gradient1 - gradient0
        predicted = gram @ step
        seen, expected = step @ change, step @ predicted
        if 0 < 0.1 * expected < seen < 10 * expected:
            gram = gram + np.outer(change, change) / seen - np.outer(predicted, predicted) / expected
    return gram


def _rescaled(
    problem: Residuals,
    x: np.ndarray,
    trial: np.ndarray,
    ssr: float,
    fall: float,
    gradient: np.ndarray,
    most: float,
) -> np.ndarray:
    """Moves `trial` to the low point of a parabola along the step, if that is clearly elsewhere and lower."""
    slope = gradient @ (trial - x)
    curvature = -fall - 2 * slope
    if curvature <= 0 or abs(slope / curvature + 1) < 0.1:
        return trial
    other = np.clip(x + min(-slope / curvature, most) * (trial - x), problem.lower, problem.upper)
    return other if np.sum(problem.residuals(other) ** 2) < ssr - fall else trial


def _bounded_step(
    matrix: np.ndarray, gradient: np.ndarray, x: np.ndarray, problem: Residuals, held: np.ndarray
) -> np.ndarray:
    """Stops each parameter that would cross a bound on it, and solves again for the others."""
    step, free = np.zeros(len(x)), ~held
    while True:
        step[free] = 0.0
        step += _solve(matrix, -gradient - matrix @ step, free)
        crossed = free & ((x + step < problem.lower) | (x + step > problem.upper))
        if not crossed.any():
            return step
        # A hair past the bound, so that clipping lands exactly on it.
        step[crossed] = (np.clip(x + step, problem.lower, problem.upper) - x)[crossed] * (1 + 1e-12)
        free = free & ~crossed


def _solve(matrix: np.ndarray, right: np.ndarray, free: np.ndarray) -> np.ndarray:
    free = free & (np.diag(matrix) > 0)
    solution = np.zeros(len(right))
    if free.any():
        norm = np.sqrt(np.diag(matrix)[free])
        scaled = matrix[np.ix_(free, free)] / np.outer(norm, norm)
        try:
            solution[free] = linalg.cho_solve(linalg.cho_factor(scaled), right[free] / norm) / norm
        except linalg.LinAlgError:
            solution[free] = linalg.pinvh(scaled) @ (right[free] / norm) / norm
    return solution
