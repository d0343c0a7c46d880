"""Least squares of `y = effect[level] + W b`, from sums, when the regressors may be collinear.

statsmodels needs every line in memory, and does not say which sums of parameters are identified. It takes about
500 times as long on 10,000 lines with 500 levels (benchmarks/regressions.py).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# Of the Gram matrix within levels, scaled by each regressor's size. Exact collinearity gives about 1e-16.
_SINGULAR = 1e-11
# Rounding leaves a drift far below this, and an unidentified sum one of about 1 or more.
DRIFT_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Sums:
    """Over lines. `y` should be centred, which keeps the sum of squares accurate."""

    # By level: the count, the sum of y and the sums of W.
    n: np.ndarray
    y: np.ndarray
    w: np.ndarray
    ww: np.ndarray
    wy: np.ndarray
    yy: float


class Absorbed:
    """The effects are swept out, so only a matrix as wide as `W` is inverted.

    `parameters` is one of the best fits: the effects, then `b`. Each column of `drift` is a direction in which they
    can move with no change in the fit, so the data identify `a @ parameters` just when `a @ drift` is zero.
    """

    def __init__(self, sums: Sums) -> None:
        self.seen = sums.n > 0
        self._inverse_n = self.seen / np.maximum(sums.n, 1)
        self._means = sums.w * self._inverse_n[:, None]
        size = np.sqrt(np.diag(sums.ww))
        size[size == 0] = 1.0
        values, vectors = np.linalg.eigh((sums.ww - sums.w.T @ self._means) / np.outer(size, size))
        kept, vectors = values > _SINGULAR, vectors / size[:, None]
        self._root = vectors[:, kept] / np.sqrt(values[kept])
        explained = self._root.T @ (sums.wy - self._means.T @ sums.y)
        slopes = self._root @ explained
        self.parameters = np.concatenate([sums.y * self._inverse_n - self._means @ slopes, slopes])
        self.n_lines, self.rank = int(sums.n.sum()), int(self.seen.sum() + kept.sum())
        self.ssr = max(sums.yy - sums.y**2 @ self._inverse_n - explained @ explained, 0.0)
        self.total = sums.yy

        # Three generic mixtures stand for all the flat directions. An empty level's effect is one of them.
        generic = np.random.default_rng(0)
        flat = vectors[:, ~kept] @ generic.normal(size=((~kept).sum(), 3)) * np.sqrt(self.n_lines)
        free = generic.normal(size=(len(sums.n), 3)) * ~self.seen[:, None]
        self.drift = np.vstack([free - self._means @ flat, flat])

    def combine(self, rows: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and classical standard error of `rows @ parameters`; NaN where it is not identified."""
        on_effects, on_slopes = rows[:, : len(self.seen)], rows[:, len(self.seen) :]
        spread = on_slopes @ self._root - on_effects @ (self._means @ self._root)
        variance = on_effects.power(2) @ self._inverse_n + (spread**2).sum(axis=1)
        variance *= self.ssr / (self.n_lines - self.rank) if self.n_lines > self.rank else np.nan
        known = np.where(is_still(rows @ self.drift), 1.0, np.nan)
        return known * (rows @ self.parameters), known * np.sqrt(variance)

    def statistics(self) -> dict[str, float]:
        # Below this, log prices differ by rounding alone.
        r2 = 1 - self.ssr / self.total if self.total > 1e-24 * self.n_lines else np.nan
        spare = self.n_lines - self.rank
        return {
            "n_lines": self.n_lines,
            "n_parameters": self.rank,
            "ssr": self.ssr,
            "r2": r2,
            "adjusted_r2": 1 - (1 - r2) * (self.n_lines - 1) / spare if spare else np.nan,
        }


def is_still(drift: np.ndarray) -> np.ndarray:
    return np.abs(drift).max(axis=-1) < DRIFT_TOLERANCE
