"""Levenberg-Marquardt with bounds, on the normal equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

# Converged: a full Gauss-Newton step would move the estimates by less than this many standard errors.
TOLERANCE = 1e-4
# Rounding can stop the sum of squares from falling before that. This much is still an optimum.
STALLED_TOLERANCE = 5e-3


class Residuals(Protocol):
    lower: np.ndarray
    upper: np.ndarray
    # A sum of squares this small is rounding error: the fit is exact.
    negligible: float

    def residuals(self, x: np.ndarray) -> np.ndarray: ...

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian."""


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
        return float(self.residuals @ self.residuals)


def minimise(
    problem: Residuals,
    x: np.ndarray,
    max_iterations: int,
    progress: Callable[[int, float], None] | None = None,
    at_start: Callable[[np.ndarray], None] | None = None,
) -> Solution:
    """`at_start` sees the first Gram matrix, so that a caller can refuse a hopeless problem early."""
    damping, scale, iteration = 1e-4, np.zeros(len(x)), 0
    while True:
        residuals, jacobian = problem.linearise(x)
        ssr, gradient, gram = residuals @ residuals, residuals @ jacobian, jacobian.T @ jacobian
        if at_start and iteration == 0:
            at_start(gram)
        if progress:
            progress(iteration, ssr)
        # Never shrinking, so a parameter whose effect fades cannot take ever longer steps.
        scale = np.maximum(scale, np.diag(gram))
        held = ((x <= problem.lower) & (gradient > 0)) | ((x >= problem.upper) & (gradient < 0))
        newton = _solve(gram + np.diag(1e-13 * scale), -gradient, ~held)
        remaining = np.sqrt(max(-gradient @ newton, 0) * len(residuals) / max(ssr, problem.negligible))
        converged = remaining < TOLERANCE or ssr <= problem.negligible
        if converged or iteration == max_iterations:
            break
        growth = 4.0
        while damping < 1e12:
            step = _bounded_step(gram + np.diag(damping * scale), gradient, x, problem, held)
            trial = np.clip(x + step, problem.lower, problem.upper)
            fall = ssr - np.sum(problem.residuals(trial) ** 2)
            expected = -(2 * gradient + gram @ step) @ step
            if fall > 0 and expected > 0:
                damping = max(damping * max(0.1, 1 - (2 * min(fall / expected, 1) - 1) ** 3), 1e-13)
                break
            damping, growth = damping * growth, growth * 2
        else:
            converged = remaining < STALLED_TOLERANCE
            break
        x, iteration = trial, iteration + 1
        del jacobian
    return Solution(x, residuals, jacobian, gram, bool(converged), iteration)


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
