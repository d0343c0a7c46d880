"""The iteration that both margins and prices are found by."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tradearea.estimation.core.dot import dot
from tradearea.estimation.revenue.matching import Anderson

Found = TypeVar("Found")


def fixed_point(
    update: Callable[[np.ndarray], tuple[np.ndarray, Found]], start: np.ndarray, tolerance: float, most: int
) -> tuple[np.ndarray, Found, np.ndarray]:
    """The last point tried, what `update` found there, and how far `update` would still move it."""
    point, mixer, plain = start, Anderson(), None
    for left in reversed(range(most)):
        with np.errstate(all="ignore"):
            target, found = update(point)
        gap = target - point
        if (size := np.abs(gap).max(initial=0)) < tolerance or not left:
            break
        if not np.isfinite(size):
            if plain is None:
                break
            point, mixer, plain = plain, Anderson(), None
        elif dot(step := mixer.step(point, gap), gap) > 0:
            point, plain = point + step, target
        else:
            # With a small mu, acceleration can point backwards, and would then wander for ever.
            point, mixer, plain = target, Anderson(), None
    return point, found, gap
