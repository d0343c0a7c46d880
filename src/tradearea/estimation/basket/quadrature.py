"""Gauss-Hermite quadrature about each household's posterior mode.

It integrates over the two standard normal draws behind alpha and the shopping cost, so a standard deviation of 0 is
no special case. The nodes are sheared along the second draw only: a row of them shares its alpha, and so its exp(v).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Parameters, Tastes

# The prior's curvature is 1. A lognormal alpha can flatten the posterior below that.
_FLATTEST = 0.5
# Takes first coordinates (N, 3) and second ones (N, 3, 3), and gives the heights (N, 3, 3).
Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]

_DIFFERENCE, _LONGEST_STEP, _MOST_STEPS = 1e-3, 3.0, 100


@dataclass(frozen=True)
class Peaks:
    # (N, 2), and minus the Hessian (N, 2, 2), with no eigenvalue below the floor.
    at: np.ndarray
    curvature: np.ndarray
    found: np.ndarray


@dataclass(frozen=True)
class Nodes:
    # The draws for alpha (N, A) and for the shopping cost (N, A, S), and the weights, with the draws' density.
    first: np.ndarray
    second: np.ndarray
    log_weight: np.ndarray


@dataclass(frozen=True)
class Integral:
    # (N,) and, at the nodes, the tastes and their posterior weights.
    log_likelihood: np.ndarray
    alpha: np.ndarray
    cost: np.ndarray
    weight: np.ndarray

    def tastes(self) -> Tastes:
        grids = np.broadcast_arrays(self.alpha[:, :, None], self.cost, self.weight)
        return Tastes(*(each.reshape(len(each), -1).copy() for each in grids))


def modes(
    panel: Panel, parameters: Parameters, start: np.ndarray | None = None, tolerance: float = 0.01
) -> Peaks:
    def log_posterior(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        values = panel.log_likelihood(parameters, *_tastes(panel, parameters, first, second))
        return values - (first[:, :, None] ** 2 + second**2) / 2

    return climb(
        log_posterior, np.zeros((len(panel.totals), 2)) if start is None else start, _FLATTEST, tolerance
    )


def place(peaks: Peaks, parameters: Parameters, n_nodes: int) -> Nodes:
    """`n_nodes` in each dimension, and one where the standard deviation is 0."""
    x, x_weight = _rule(n_nodes if parameters.alpha_sd else 1)
    y, y_weight = _rule(n_nodes if parameters.shopping_cost_sd else 1)
    root = np.linalg.cholesky(np.linalg.inv(peaks.curvature))
    first = peaks.at[:, :1] + root[:, 0, :1] * x
    second = (peaks.at[:, 1:] + root[:, 1, :1] * x)[:, :, None] + root[:, 1, 1:, None] * y
    volume = np.log(root[:, 0, 0] * root[:, 1, 1])[:, None, None]
    return Nodes(first, second, volume + (x_weight - first**2 / 2)[:, :, None] + y_weight - second**2 / 2)


def integrate(panel: Panel, parameters: Parameters, nodes: Nodes) -> Integral:
    alpha, cost = _tastes(panel, parameters, nodes.first, nodes.second)
    terms = panel.log_likelihood(parameters, alpha, cost) + nodes.log_weight
    top = terms.max(axis=(1, 2), keepdims=True)
    weight = np.exp(terms - top)
    total = weight.sum(axis=(1, 2), keepdims=True)
    return Integral((top + np.log(total)).ravel(), alpha, cost, weight / total)


def _tastes(
    panel: Panel, parameters: Parameters, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    cost = parameters.shopping_cost + parameters.shopping_cost_sd * second
    return parameters.alpha_at(first, panel.options.distribution), cost


@cache
def _rule(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes, and log weights over the normal density."""
    x, weight = hermegauss(n)
    return x, np.log(weight / weight.sum()) + x**2 / 2


def climb(surface: Surface, start: np.ndarray, floor: float, tolerance: float) -> Peaks:
    """Newton's method in two dimensions, for all households at once.

    A peak is found when Newton's step is shorter than `tolerance` standard deviations.
    """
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
