"""An objective in which some parameters follow others."""

import numpy as np

from tradearea.estimation.revenue.objective import Objective


class Tied:
    """The parameters in `means` are weighted means of others, and so are not the optimiser's."""

    def __init__(self, objective: Objective, means: dict[int, np.ndarray]) -> None:
        self.objective, self.means, free = objective, means, objective.free
        self.own = ~np.isin(np.flatnonzero(free), list(means))
        weights = np.array([means[j] for j in sorted(means)]).reshape(len(means), len(free))
        self.weights = weights[:, free][:, self.own]
        self.constant = weights[:, ~free] @ objective.unpack(objective.start())[~free]
        self.lower, self.upper = objective.lower[self.own], objective.upper[self.own]
        self.negligible = objective.negligible

    def whole(self, x: np.ndarray) -> np.ndarray:
        whole = np.empty(len(self.own))
        whole[self.own], whole[~self.own] = x, self.weights @ x + self.constant
        return whole

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self.objective.residuals(self.whole(x))

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, jacobian = self.objective.linearise(self.whole(x))
        if self.own.all():
            return residuals, jacobian
        return residuals, jacobian[:, self.own] + jacobian[:, ~self.own] @ self.weights

    def full_curvature(self) -> np.ndarray:
        return self.objective.full_curvature()[self.own]

    def step_length(self, x: np.ndarray, trial: np.ndarray) -> float:
        return self.objective.step_length(self.whole(x), self.whole(trial))
