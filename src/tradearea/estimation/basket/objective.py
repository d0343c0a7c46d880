"""The log likelihood, with each household's scores, as a function of one vector.

The vector is alpha's mean and variance, the shopping cost's mean and variance, and the common parameters. It has
variances because the score of a standard deviation vanishes at 0, whether or not the maximum is there.
"""

import numpy as np

from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Parameters
from tradearea.estimation.basket.quadrature import Nodes, integrate, modes, place

ALPHA, ALPHA_VARIANCE, COST, COST_VARIANCE, TAU, FIRST_XI = range(6)
VARIANCES = [ALPHA_VARIANCE, COST_VARIANCE]


def unpack(panel: Panel, x: np.ndarray) -> Parameters:
    """The optimiser steps a hair outside its bounds, so a variance can be negative."""
    xi, phi, beta = np.split(x[FIRST_XI:].copy(), np.cumsum([panel.on_sale.size, len(panel.sample.periods)]))
    alpha_sd, cost_sd = np.sqrt(np.abs(x[VARIANCES])).tolist()
    alpha, cost, tau = x[[ALPHA, COST, TAU]].tolist()
    return Parameters(alpha, alpha_sd, cost, cost_sd, tau, xi.reshape(panel.on_sale.shape), phi, beta)


def pack(p: Parameters) -> np.ndarray:
    tastes = [p.alpha, p.alpha_sd**2, p.shopping_cost, p.shopping_cost_sd**2]
    return np.r_[tastes, p.tau, p.xi.ravel(), p.phi, p.beta]


def evaluate(panel: Panel, nodes: Nodes, x: np.ndarray) -> tuple[float, np.ndarray]:
    """With the nodes held where they are, the scores are the exact derivatives."""
    p = unpack(panel, x)
    with np.errstate(all="ignore"):
        found = integrate(panel, p, nodes)
        by_alpha, by_cost, common = panel.derivatives(p, found.alpha, found.cost, found.weight)
        by_mean, by_variance = _alpha_slopes(p, panel.options.distribution, nodes.first, found.alpha)
        tastes = [
            (by_alpha * by_mean).sum(axis=1),
            (by_alpha * by_variance).sum(axis=1),
            by_cost.sum(axis=(1, 2)),
            (by_cost * nodes.second).sum(axis=(1, 2)) * _half_over(p.shopping_cost_sd),
        ]
        return float(found.log_likelihood.sum()), np.column_stack([*tastes, common])


class Adaptive:
    """Places the nodes anew at every point. Its scores are the derivatives only to the quadrature's accuracy."""

    def __init__(self, panel: Panel, n_nodes: int) -> None:
        self.panel, self.n_nodes = panel, n_nodes
        self._modes = np.zeros((len(panel.totals), 2))

    def nodes(self, x: np.ndarray) -> Nodes:
        parameters = unpack(self.panel, x)
        if not x[VARIANCES].any():
            origin = np.zeros((len(self._modes), 1, 1))
            return Nodes(origin[:, 0], origin, origin)
        peaks = modes(self.panel, parameters, self._modes)
        if peaks.found.all():
            self._modes = peaks.at
        return place(peaks, parameters, self.n_nodes)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return evaluate(self.panel, self.nodes(x), x)


def _alpha_slopes(
    p: Parameters, distribution: str, z: np.ndarray, alpha: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of a household's alpha by the mean and the variance."""
    if distribution == "normal":
        return np.ones_like(z), z * _half_over(p.alpha_sd)
    ratio = (p.alpha_sd / p.alpha) ** 2
    by_variance = alpha * (z * _half_over(np.sqrt(np.log1p(ratio))) - 0.5) / (p.alpha**2 + p.alpha_sd**2)
    return alpha / p.alpha - 2 * ratio * p.alpha * by_variance, by_variance


def _half_over(sd: float) -> float:
    return 0.5 / sd if sd else 0.0
