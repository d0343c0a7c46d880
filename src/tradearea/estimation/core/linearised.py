"""Figures that are slow to work out, as linear functions of the parameters over the range of some draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

# In standard deviations. Shorter steps would magnify the error that solvers leave.
_STEP = 0.3
# An error of this many standard deviations would bring a 95% interval's coverage down to 94%.
_CLOSE = 0.3
# The share of a group's figures that may be further off. Some always sit at a kink, such as a store at its
# cap. Their intervals are widened and marked.
_STRAYS = 0.02


@dataclass(frozen=True)
class Scales:
    """By figure."""

    #: A difference too small to matter.
    negligible: np.ndarray
    #: Finite for a figure such as a share. While positive, that is linearised in its log, and held below this.
    most: np.ndarray
    #: Figures of one kind share a number.
    group: np.ndarray

    @classmethod
    def of(cls, n: int, negligible: np.ndarray | float, most: float = np.inf) -> "Scales":
        return cls(negligible + np.zeros(n), np.full(n, float(most)), np.zeros(n, int))

    @classmethod
    def joined(cls, parts: Sequence["Scales"]) -> "Scales":
        firsts = np.cumsum([0, *(part.group.max(initial=-1) + 1 for part in parts)])
        return cls(
            np.concatenate([part.negligible for part in parts]),
            np.concatenate([part.most for part in parts]),
            np.concatenate([part.group + first for part, first in zip(parts, firsts, strict=False)]),
        )


def probes(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The draws' mean and a step from it along each principal axis; and each draw as a sum of those steps."""
    varies = np.ptp(draws, axis=0) > 0
    centre = np.where(varies, draws.mean(axis=0), draws[0])
    spread = np.where(varies, draws.std(axis=0), 1.0)
    with threadpool_limits(1, "blas"):
        weights, lengths, axes = np.linalg.svd((draws - centre) / spread, full_matrices=False)
    live = lengths > 1e-7 * lengths[0]
    steps = lengths[live, None] * axes[live] * spread * varies
    # No step leaves the range of the draws, so none breaks a bound.
    room = np.where(steps > 0, draws.max(axis=0), draws.min(axis=0)) - centre
    fits = np.divide(room, steps, out=np.full(steps.shape, np.inf), where=steps != 0).min(axis=1)
    scale = np.minimum(_STEP / np.sqrt(len(draws)), fits)
    return np.vstack([centre, centre + steps * scale[:, None]]), weights[:, live] / scale


class Line:
    """`values` has the figures at each of the `probes`, and is overwritten."""

    def __init__(self, values: np.ndarray, weights: np.ndarray, scales: Scales) -> None:
        self._weights, self._scales = weights, scales
        self._in_logs = np.isfinite(scales.most) & (values.min(axis=0) > 0)
        np.log(values, out=values, where=self._in_logs)
        self._centre, self._slopes = values[0], values[1:]
        self._slopes -= self._centre

    def at(self, draws: slice) -> np.ndarray:
        """Draws by figures."""
        values = self._weights[draws] @ self._slopes
        values += self._centre
        np.minimum(values, np.log(self._scales.most), out=values, where=self._in_logs)
        return np.exp(values, out=values, where=self._in_logs)

    def check(self, exact: np.ndarray) -> "Check":
        """`exact` has the figures at the first draws."""
        scales, variance = self._scales, self._weights.var(axis=0)
        spread = np.sqrt(np.einsum("k,kj,kj->j", variance, self._slopes, self._slopes))
        spread *= np.exp(self._centre, out=np.ones(len(spread)), where=self._in_logs)
        with threadpool_limits(1, "blas"):
            errors = np.abs(self.at(slice(len(exact))) - exact)
        # A figure that is blank at a probe or at one of these draws is far.
        is_far = ~(np.sqrt(np.mean(errors**2, axis=0)) <= np.maximum(_CLOSE * spread, scales.negligible))
        counts = np.bincount(scales.group, is_far | (spread > scales.negligible))
        return Check(
            np.bincount(scales.group, is_far) / np.maximum(counts, 1),
            np.where(is_far, errors.max(axis=0), 0.0),
        )


@dataclass(frozen=True)
class Check:
    #: For each group, the share of its uncertain figures that the line misses.
    strays: np.ndarray
    #: By figure: 0 if the line is close, or else its largest miss.
    misses: np.ndarray

    @property
    def is_passed(self) -> bool:
        return bool((self.strays <= _STRAYS).all())

    def widened(self, ends: np.ndarray, scales: Scales) -> np.ndarray:
        """The first figures' ends, and a third row that is 1 where the line missed and they have been moved apart."""
        n = ends.shape[1]
        # A few draws seldom hold the worst miss.
        more, most = 2 * self.misses[:n], scales.most[:n]
        floor = np.where(np.isfinite(most) & (ends[0] > 0), 0.0, -np.inf)
        return np.array([np.maximum(ends[0] - more, floor), np.minimum(ends[1] + more, most), more != 0])
