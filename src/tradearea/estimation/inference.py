"""Covariances of least-squares estimates, and which parameters the data cannot tell apart."""

import numpy as np

# Of the Gram matrix scaled to a unit diagonal. Exact collinearity gives about 1e-15.
_SINGULAR = 1e-11


def confounded(gram: np.ndarray) -> list[list[int]]:
    """Groups of parameters that can move together without changing the fit. A group of one does nothing."""
    norm = np.sqrt(np.diag(gram))
    live = np.flatnonzero(norm > 0)
    values, vectors = np.linalg.eigh(gram[np.ix_(live, live)] / np.outer(norm[live], norm[live]))
    flat = vectors[:, values < _SINGULAR]
    linked = np.abs(flat @ flat.T) > 1e-7
    groups = {tuple(live[row].tolist()) for row in linked if row.sum() > 1}
    largest = [group for group in groups if not any(set(group) < set(other) for other in groups)]
    return [[int(j)] for j in np.flatnonzero(norm == 0)] + [list(group) for group in sorted(largest)]


def inverse(gram: np.ndarray) -> np.ndarray:
    """A generalised inverse, which is right for every parameter that `confounded` does not name."""
    norm = np.sqrt(np.diag(gram))
    norm[norm == 0] = 1.0
    values, vectors = np.linalg.eigh(gram / np.outer(norm, norm))
    kept = values >= _SINGULAR
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T / np.outer(norm, norm)


def classical(bread: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    return bread * (residuals @ residuals) / (len(residuals) - len(bread))


def robust(bread: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """HC1. `scores` is the Jacobian with each row multiplied by its residual."""
    n, k = scores.shape
    return bread @ (scores.T @ scores) @ bread * n / (n - k)
