"""Intervals for any function of a model's parameters, by drawing those from their normal distribution.

The method is Krinsky and Robb's (1986). Nothing here knows the model.
"""

import numpy as np
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits

# Keeps the draws apart from whatever else the model's seed drives.
_STREAM = 0xD4A3
_BYTES_AT_ONCE = 64_000_000
# Few enough to be turned on their side within the processor's cache.
_FIGURES_AT_ONCE = 500


def draw_within(
    centre: np.ndarray, covariance: np.ndarray, lower: np.ndarray, upper: np.ndarray, n: int, seed: int
) -> np.ndarray:
    """`n` rows of parameters. One with no variance keeps its value, and the covariance may be singular.

    A draw that breaks a bound moves to the nearest point that does not, as the covariance measures distance.
    That is what the bounds do to the estimator itself (Andrews 1999): correlated parameters move with it, and
    a true value on a bound can be covered, which it could not if such draws were thrown away.
    """
    drawn = np.tile(centre.astype(float), (n, 1))
    live = np.flatnonzero(np.diag(covariance) > 0)
    error = np.sqrt(np.diag(covariance)[live])
    with threadpool_limits(1, "blas"):
        # The symmetric root is unique, so the draws do not depend on the signs of eigenvectors.
        values, vectors = np.linalg.eigh(covariance[np.ix_(live, live)] / np.outer(error, error))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        steps = np.random.default_rng([seed, _STREAM]).standard_normal((n, len(live))) @ root
        low, high = (lower - centre)[live] / error, (upper - centre)[live] / error
        for row in np.flatnonzero(((steps < low) | (steps > high)).any(axis=1)):
            steps[row] += root @ _shortest_move(
                np.r_[root, -root], np.r_[low - steps[row], steps[row] - high]
            )
    drawn[:, live] += steps * error
    return np.clip(drawn, lower, upper)


def _shortest_move(matrix: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The shortest d with `matrix @ d >= least`: Lawson and Hanson's least distance programming."""
    # A bound that is further off than this cannot come into play.
    near = least > -1e3
    system = np.c_[matrix[near], least[near]].T
    target = np.r_[np.zeros(matrix.shape[1]), 1.0]
    residual = system @ nnls(system, target)[0] - target
    return -residual[:-1] / residual[-1]


class Tails:
    """Percentile intervals for many figures, from draws that come a few at a time. Only the tails are kept.

    The ends are the draws of rank (n + 1) (1 - level) / 2 from either side, between which a further draw would
    fall with probability `level`. A draw that is NaN counts as beyond both.
    """

    def __init__(self, n_figures: int, n_draws: int, level: float) -> None:
        self._rank = max((n_draws + 1) * (1 - level) / 2, 1.0)
        self._depth = min(int(self._rank) + 1, n_draws)
        # The smallest values, and the smallest of their negatives.
        self._kept = [np.empty((n_figures, 0)), np.empty((n_figures, 0))]

    @property
    def n_bytes(self) -> int:
        return 16 * self._depth * len(self._kept[0])

    @property
    def batch_size(self) -> int:
        """As many draws as fit in a fixed amount of memory."""
        return max(16, _BYTES_AT_ONCE // (8 * len(self._kept[0]) + 1))

    def add(self, draws: list[np.ndarray]) -> None:
        n_figures, n_kept = self._kept[0].shape
        kept = [np.empty((n_figures, min(n_kept + len(draws), self._depth))) for _ in range(2)]
        for first in range(0, n_figures, _FIGURES_AT_ONCE):
            block = slice(first, first + _FIGURES_AT_ONCE)
            new = np.array([draw[block] for draw in draws]).T
            for side, signed in enumerate((new, -new)):
                # fmax turns NaN into the lowest value.
                values = np.ascontiguousarray(np.hstack([self._kept[side][block], np.fmax(signed, -np.inf)]))
                values.sort(axis=1)
                kept[side][block] = values[:, : self._depth]
        self._kept = kept

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """NaN where too many draws were."""
        whole, part = int(self._rank), self._rank % 1
        with np.errstate(invalid="ignore"):
            low, high = (
                kept[:, whole - 1] + part * (kept[:, -1] - kept[:, whole - 1]) for kept in self._kept
            )
        return low, 0.0 - high
