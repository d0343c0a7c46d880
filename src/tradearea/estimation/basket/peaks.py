"""Newton's method in two dimensions, for all households at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Takes first coordinates (N, 3) and second ones (N, 3, 3), and gives the heights (N, 3, 3).
Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]

_DIFFERENCE, _LONGEST_STEP, _MOST_STEPS = 1e-3, 3.0, 100


@dataclass(frozen=True)
class Peaks:
    # (N, 2), and minus the Hessian (N, 2, 2), with no eigenvalue below the floor.
    at: np.ndarray
    curvature: np.ndarray
    found: np.ndarray


def climb(surface: Surface, start: np.ndarray, floor: float, tolerance: float) -> Peaks:
    """A peak is found when Newton's step is shorter than `tolerance` standard deviations."""
    at, step = start.copy(), np.zeros_like(start)
    height, found = np.full(len(at), -np.inf), np.zeros(len(at), bool)
    curvature, is_lost = np.tile(np.eye(2), (len(at), 1, 1)), np.zeros(len(at), bool)
    for _ in range(_MOST_STEPS):
        value, slope, bend = _differences(surface, at + step)
        rose = ~found & np.isfinite(bend).all(axis=(1, 2)) & (value >= height - 1e-9)
        is_lost = ~rose & np.isinf(height)
        at[rose], height[rose] = (at + step)[rose], value[rose]
        step[~rose & ~found] /= 4
        values, vectors = np.linalg.eigh(bend[rose])
        curvature[rose] = vectors * np.maximum(values, floor)[:, None] @ vectors.transpose(0, 2, 1)
        newton = np.linalg.solve(curvature[rose], slope[rose, :, None])[:, :, 0]
        found[rose] = (newton * slope[rose]).sum(axis=1) < tolerance**2
        step[rose] = newton / np.maximum(1, np.abs(newton).max(axis=1, keepdims=True) / _LONGEST_STEP)
        if (found | is_lost).all():
            break
    return Peaks(at + step * found[:, None], curvature, found)


def _differences(surface: Surface, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    h = _DIFFERENCE * np.array([-1.0, 0.0, 1.0])
    with np.errstate(invalid="ignore", over="ignore"):
        f = surface(at[:, :1] + h, np.repeat((at[:, 1:] + h)[:, None], 3, axis=1))
        slope = np.column_stack([f[:, 2, 1] - f[:, 0, 1], f[:, 1, 2] - f[:, 1, 0]]) / (2 * _DIFFERENCE)
        cross = (f[:, 0, 2] + f[:, 2, 0] - f[:, 0, 0] - f[:, 2, 2]) / 4
        first, second = 2 * f[:, 1, 1] - f[:, 0, 1] - f[:, 2, 1], 2 * f[:, 1, 1] - f[:, 1, 0] - f[:, 1, 2]
        bend = np.column_stack([first, cross, cross, second]).reshape(-1, 2, 2) / _DIFFERENCE**2
    return f[:, 1, 1], slope, bend
