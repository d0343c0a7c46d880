"""Quasi-Newton steps towards the maximum.

`likelihood.maximise` takes a Hessian at each of its last steps, at two evaluations a parameter. Started from where
these steps end, it needs one.

This is kept over SciPy's L-BFGS-B because it starts from the scores' outer product and stops in standard errors. Six
simulated basket panels took 683 evaluations in all, against 740 with L-BFGS-B on parameters scaled by their scores.
"""

import numpy as np

from tradearea.estimation.core import inference
from tradearea.estimation.core.likelihood import Likelihood

_HALVINGS = 12


class BFGS:
    """Within bounds. It keeps the curvature that it has learnt from one call to the next."""

    def __init__(self) -> None:
        self._curvature: np.ndarray | None = None
        self.iterations = 0

    def __call__(self, problem: Likelihood, start: np.ndarray, tolerance: float, most: int) -> np.ndarray:
        """Stops when the next step is shorter than `tolerance` standard errors, or gains nothing."""
        x = np.clip(start, problem.lower, problem.upper)
        movable = problem.lower < problem.upper
        value, scores = problem.evaluate(x)
        if not (np.isfinite(value) and np.isfinite(scores).all() and movable.any()):
            return x
        gradient = scores.sum(axis=0) * movable
        curvature = _guess(scores * movable) if self._curvature is None else self._curvature
        for _ in range(most):
            free = ~((x <= problem.lower) & (gradient <= 0) | (x >= problem.upper) & (gradient >= 0))
            step = np.zeros(len(x))
            step[free] = inference.inverse(curvature[np.ix_(free, free)]) @ gradient[free]
            if step @ gradient < tolerance**2:
                break
            # Near the top, a step that fails has met the objective's own error.
            for length in 0.5 ** np.arange(_HALVINGS if step @ gradient > 0.1 else 3):
                trial = np.clip(x + length * step, problem.lower, problem.upper)
                found, scores = problem.evaluate(trial)
                if found > value - 1e-13 * abs(value) and np.isfinite(scores).all():
                    break
            else:
                break
            slope, move = scores.sum(axis=0) * movable, np.zeros(len(x))
            move[movable] = trial[movable] - x[movable]
            curvature = _updated(curvature, move, gradient - slope)
            x, value, gradient = trial, found, slope
            self.iterations += 1
        self._curvature = curvature
        return x


def _guess(scores: np.ndarray) -> np.ndarray:
    """The scores' outer product, drawn towards its diagonal as far as households are few."""
    outer, k = scores.T @ scores, np.count_nonzero(scores.any(axis=0))
    share = k / (k + len(scores))
    return (1 - share) * outer + share * np.diag(np.diag(outer))


def _updated(curvature: np.ndarray, move: np.ndarray, change: np.ndarray) -> np.ndarray:
    expected = curvature @ move
    bend, seen = move @ expected, move @ change
    if not bend > 0:
        return curvature
    # Powell's damping keeps it positive definite.
    if seen < 0.1 * bend:
        share = 0.9 * bend / (bend - seen)
        change = share * change + (1 - share) * expected
    return curvature - np.outer(expected, expected) / bend + np.outer(change, change) / (move @ change)
