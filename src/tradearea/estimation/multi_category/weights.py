"""Weights for the moments, as a matrix that makes them uncorrelated with unit variance."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from tradearea.estimation.multi_category import slides
from tradearea.estimation.multi_category.draws import WEIGHTING, Draws, make_draws
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.shoppers import choices_at

# A moment is collinear if the earlier ones leave less than this share of its variance.
_COLLINEAR = 1e-8
# About how many simulated households a covariance rests on.
_SIMULATED = 40_000


def whitener(covariance: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """A row for each usable moment that is neither empty nor collinear with earlier ones."""
    live = np.flatnonzero(usable & (np.diag(covariance) > 0))
    norm = np.sqrt(np.diag(covariance)[live])
    left = covariance[np.ix_(live, live)] / np.outer(norm, norm)
    factor, kept = np.zeros_like(left), []
    for i in range(len(live)):
        column = left[i:, i] - factor[i:, :i] @ factor[i, :i]
        if column[0] > _COLLINEAR:
            factor[i:, i] = column / np.sqrt(column[0])
            kept.append(i)
    matrix = np.zeros((len(kept), len(covariance)))
    matrix[:, live[kept]] = linalg.solve_triangular(
        factor[np.ix_(kept, kept)], np.diag(1 / norm[kept]), lower=True
    )
    return matrix


def concentrated_whitener(
    moments: Moments,
    covariance: np.ndarray,
    jacobian: np.ndarray,
    usable: np.ndarray,
    matched: np.ndarray,
    plain: bool,
) -> np.ndarray:
    """For the slides' estimator, in which the `matched` xi are whatever makes each chain's sales the observed ones.

    Each other moment is taken as it would be, to first order, once xi had moved to match. Then xi does nothing but
    match sales, and no inner loop is needed. With `plain`, the weights are those of equation 16, and otherwise efficient.
    """
    sales, every = moments.sales[matched], np.eye(len(covariance))
    adjusted = (
        every - jacobian[:, matched] @ np.linalg.lstsq(jacobian[np.ix_(sales, matched)], every[sales])[0]
    )
    is_sales, left = np.isin(np.arange(len(every)), sales), adjusted @ covariance @ adjusted.T
    own = np.setdiff1d(np.arange(len(every)), moments.sales)
    if plain:
        matrix = whitener(slides.instrument_products(moments.sample), usable[own]) @ every[own]
        # The scale moves no estimate. It makes the optimiser's tolerances mean about what they do with other weights.
        matrix *= np.sqrt(len(matrix) / np.trace(matrix @ left @ matrix.T))
    else:
        others = usable & ~is_sales
        # A category's constant is the sum of its chains' sales.
        others[own[: -len(slides.POOLED) : len(slides.OWN)]] = False
        matrix = whitener(left, others)
    return np.vstack([matrix @ adjusted, whitener(covariance, is_sales)])


def instrument_covariance(moments: Moments, observed: np.ndarray) -> np.ndarray:
    """Each outcome's instruments on their own, at the choices made. It needs no parameters."""
    return observed.T @ observed / len(observed) * (moments.outcome[:, None] == moments.outcome)


def sample_covariance(moments: Moments, observed: np.ndarray, values: np.ndarray, seed: int) -> np.ndarray:
    """Of the households' errors. Many draws take out nearly all simulation noise, which 1 + 1/draws puts back."""
    errors = observed - moments.expect(values, _further_draws(moments, seed, 20))
    return errors.T @ errors / len(errors)


def simulated_covariance(moments: Moments, values: np.ndarray, seed: int) -> np.ndarray:
    """The same in the model, from each household's simulated choices. Unlike the sample's, it is unrelated to
    the errors that it weights."""
    parameters, n = moments.layout.unpack(values), len(moments.route)
    count = int(np.clip(_SIMULATED // n, 10, 100))
    mean, squares = np.zeros((n, len(moments.names))), np.zeros((len(moments.names),) * 2)
    for i, draws in enumerate(_further_draws(moments, seed, count)):
        change = (
            moments.observe(choices_at(moments.sample, parameters, moments.variant, draws, moments.route))
            - mean
        )
        mean += change / (i + 1)
        squares += change.T @ change * (i / (i + 1))
    return squares / (n * (count - 1))


def _further_draws(moments: Moments, seed: int, count: int) -> Iterator[Draws]:
    return (make_draws(moments.sample, seed, number, WEIGHTING) for number in range(count))
