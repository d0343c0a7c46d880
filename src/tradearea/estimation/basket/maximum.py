"""The last steps to the maximum, and its standard errors, when households may be few beside the parameters.

The scores have a row for each household. Their outer product is singular if there are more weekly effects than
households, or if only one household is seen in some period, although the likelihood has a clear peak.
"""

from dataclasses import replace

import numpy as np

from tradearea.estimation.basket.objective import VARIANCES
from tradearea.estimation.core import inference
from tradearea.estimation.core.likelihood import Likelihood, Optimum, maximise

# The share of the chosen baskets' sums of squares that is added to the outer product.
_RIDGE = 1e-2
# A variance this many times what those sums suggest belongs to a parameter that is running off to infinity.
_RUNAWAY = 1e7


def finish(problem: Likelihood, gram: np.ndarray, start: np.ndarray, max_iterations: int) -> Optimum:
    """`gram` is the panel's, which has every parameter but the variances."""
    linear = np.delete(np.arange(len(start)), VARIANCES)
    ridge = np.eye(len(start))[linear] * np.sqrt(_RIDGE / 2 * np.diag(gram))[:, None]

    def padded(x: np.ndarray) -> tuple[float, np.ndarray]:
        # Rows that cancel leave the gradient alone.
        value, scores = problem.evaluate(x)
        return value, np.vstack([ridge, -ridge, scores])

    optimum = maximise(replace(problem, evaluate=padded), start, max_iterations)
    free, kept = optimum.free[linear], np.isin(np.flatnonzero(optimum.free), linear)
    if not (free.any() and np.isfinite(optimum.information).all()):
        return optimum
    runaway = np.zeros(len(start), bool)
    variances = _variances(optimum.information[np.ix_(kept, kept)], np.diag(gram)[free])
    runaway[linear[free]] = variances > _RUNAWAY * np.diag(inference.inverse(gram[np.ix_(free, free)]))
    return replace(
        optimum,
        converged=optimum.converged and not runaway.any(),
        unidentified=optimum.unidentified | runaway,
    )


def std_errors(problem: Likelihood, optimum: Optimum) -> np.ndarray:
    """Clustered by household, but never below the Hessian's: a sandwich is too small where few households count."""
    errors, free = np.full(len(optimum.x), np.nan), optimum.free
    if not (optimum.converged and free.any()):
        return errors
    scores, bread = problem.evaluate(optimum.x)[1][:, free], inference.inverse(optimum.information)
    # Not the factor N / (N - K) of `likelihood.covariance`: xi and phi use up weeks, not households.
    sandwich = ((scores @ bread) ** 2).sum(axis=0) * len(scores) / (len(scores) - 1)
    errors[free] = np.sqrt(np.maximum(sandwich, np.diag(bread)))
    return errors


def _variances(information: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The diagonal of the inverse, huge along any flat direction."""
    values, vectors = np.linalg.eigh(information / np.sqrt(np.outer(squares, squares)))
    return vectors**2 @ (1 / np.maximum(np.abs(values), 1e-14)) / squares
