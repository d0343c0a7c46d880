"""A dot product that does not depend on the number of threads, as BLAS's does."""

import numpy as np


def dot(a: np.ndarray, b: np.ndarray) -> float:
    return (a * b).sum()
