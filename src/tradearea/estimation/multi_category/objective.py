"""The GMM objective as a sum of squares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tradearea.cython_ext import multi_category_moments
from tradearea.estimation.core.least_squares import minimise
from tradearea.estimation.multi_category import weights
from tradearea.estimation.multi_category.checkpoint import Checkpoint
from tradearea.estimation.multi_category.draws import ESTIMATION, make_draws
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.sample import Choices
from tradearea.estimation.multi_category.tastes import is_definite

_ROUND = 5
# A round is flat if it gains less than this times the tolerance. Moving one standard error costs 1.
_FLAT = 0.5
# In standard errors. A flat round with a Gauss-Newton step this long is stuck, and not at an optimum.
_LONG_STEP = 2.0


class MomentConditions:
    """The mean moments and their covariances. Every costly result goes through the checkpoint."""

    def __init__(
        self, moments: Moments, choices: Choices, draws: int, seed: int, checkpoint: Path | None
    ) -> None:
        self.moments, self.observed, self.draws, self._seed = moments, moments.observe(choices), draws, seed
        self._draws = [make_draws(moments.sample, seed, number, ESTIMATION) for number in range(draws)]
        code = (
            [Path(multi_category_moments.__file__), *sorted(Path(__file__).parent.glob("*.py"))]
            if checkpoint
            else []
        )
        inputs = moments.sample, moments.variant, seed, *(file.read_bytes() for file in code)
        self._recall = Checkpoint(checkpoint, *inputs).recall

    def mean(self, values: np.ndarray, draws: int) -> np.ndarray:
        def compute() -> np.ndarray:
            return (self.observed - self.moments.expect(values, self._draws[:draws])).mean(axis=0)

        return self._recall(compute, "mean", values, draws)

    def linearise(self, values: np.ndarray, draws: int) -> tuple[np.ndarray, np.ndarray]:
        def compute() -> np.ndarray:
            expected, jacobian = self.moments.linearise(values, self._draws[:draws])
            return np.column_stack([(self.observed - expected).mean(axis=0), -jacobian])

        both = self._recall(compute, "jacobian", values, draws)
        return both[:, 0].copy(), both[:, 1:]

    def covariance(self, values: np.ndarray, source: str) -> np.ndarray:
        """Of the mean, with the noise of simulation."""
        if source != "simulated":
            compute = partial(weights.sample_covariance, self.moments, self.observed, values, self._seed)
        else:
            compute = partial(weights.simulated_covariance, self.moments, values, self._seed)
        return self._recall(compute, source, values) * (1 + 1 / self.draws) / len(self.observed)


@dataclass(frozen=True)
class Optimum:
    values: np.ndarray
    objective: float
    converged: bool
    iterations: int


class Objective:
    """The whitened moments as a function of the `free` parameters. The others keep their `values`."""

    # Whitened moments have unit variance, whether or not they can all be met.
    negligible = 1e-6

    def __init__(
        self,
        conditions: MomentConditions,
        whitener: np.ndarray,
        values: np.ndarray,
        free: np.ndarray,
        draws: int,
    ) -> None:
        self._conditions, self._whitener, self._values, self._free = conditions, whitener, values, free
        self._layout, self._draws = conditions.moments.layout, draws
        self.lower, self.upper = self._layout.lower[free], self._layout.upper[free]

    def _all(self, x: np.ndarray) -> np.ndarray:
        values = self._values.copy()
        values[self._free] = x
        return values

    def residuals(self, x: np.ndarray) -> np.ndarray:
        values = self._all(x)
        if not is_definite(self._layout.unpack(values).curvature):
            return np.full(len(self._whitener), np.inf)
        return self._whitener @ self._conditions.mean(values, self._draws)

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, jacobian = self._conditions.linearise(self._all(x), self._draws)
        return self._whitener @ mean, self._whitener @ jacobian[:, self._free]

    def solve(
        self, max_iterations: int, tolerance: float, progress: Callable[[int, float], None] | None
    ) -> Optimum:
        """Short runs of Levenberg-Marquardt, each followed by a search further along the way that it went.

        Simulated moments have kinks, where the gradient need not vanish, and curved valleys, where steps
        zigzag. So a fit has also converged when a whole round gains next to nothing and no long step is left.
        """
        x, done, value = self._values[self._free], 0, np.inf

        def report(iteration: int, objective: float) -> None:
            if progress and (iteration or not done):
                progress(done + iteration, objective)

        while True:
            found = minimise(self, x, min(_ROUND, max_iterations - done), report, tolerance=tolerance)
            done, before = done + max(found.iterations, 1), value
            if found.converged:
                return Optimum(self._all(found.x), found.ssr, True, done)
            x, value = self._further(found.x, found.x - x, found.ssr)
            if (is_flat := before - value < _FLAT * tolerance) or done >= max_iterations:
                converged = is_flat and minimise(self, x, 0, tolerance=_LONG_STEP).converged
                return Optimum(self._all(x), value, converged, done)

    def _further(self, x: np.ndarray, way: np.ndarray, value: float) -> tuple[np.ndarray, float]:
        for _ in range(6):
            trial = np.clip(x + way, self.lower, self.upper)
            if not (lower := float(np.sum(self.residuals(trial) ** 2))) < value:
                break
            x, value, way = trial, lower, 2 * way
        return x, value
