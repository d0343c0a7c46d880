"""Division that has an answer where the divisor is zero."""

import numpy as np


def ratio(top: np.ndarray | float, bottom: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    with np.errstate(all="ignore"):
        quotient = top / bottom
    return np.where(np.isfinite(quotient), quotient, otherwise)
