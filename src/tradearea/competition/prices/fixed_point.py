"""The iteration that both margins and prices are found by."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tradearea.estimation.revenue.matching import Anderson

Found = TypeVar("Found")
# A step that leaves the gap this many times its least so far has overshot.
_OVERSHOT = 3


def fixed_point(
    update: Callable[[np.ndarray], tuple[np.ndarray, Found]], start: np.ndarray, tolerance: float, most: int
) -> tuple[np.ndarray, Found, np.ndarray]:
    """The last point tried, what `update` found there, and how far `update` would still move it."""
    point, mixer, least, plain = start, Anderson(), np.inf, None
    for left in reversed(range(most)):
        with np.errstate(all="ignore"):
            target, found = update(point)
        gap = target - point
        if (size := np.abs(gap).max(initial=0)) < tolerance or not left:
            break
        if plain is not None and not size < _OVERSHOT * least:
            point, mixer, least, plain = plain, Anderson(), np.inf, None
        elif not np.isfinite(size):
            break
        else:
            point, least, plain = point + mixer.step(point, gap), min(least, size), target
    return point, found, gap
