"""Price sensitivity and margins before the deal.

Raising store j's log price by x moves its utility by -beta x. Its owner's first-order condition is

    1 - m_j = beta (m_j / mu_j - recaptured_j)

A store whose margin is known has a beta of its own: the one at which that margin is its owner's best choice.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from tradearea.competition.prices.fixed_point import fixed_point
from tradearea.competition.prices.spending import Moved, Spending
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.dot import dot
from tradearea.estimation.core.ratio import ratio

TOLERANCE = 1e-11
_LOG_BETAS = (np.log(1e-4), np.log(1e4))
_MOST_EVALUATIONS = 500


@dataclass(frozen=True)
class Calibration:
    """Arrays are by store."""

    spending: Spending
    owners: np.ndarray
    beta: float
    # `beta`, except where the margin is known.
    betas: np.ndarray
    margins: np.ndarray
    revenue: np.ndarray
    recaptured: np.ndarray


def calibrate(
    spending: Spending,
    owners: np.ndarray,
    parties: np.ndarray,
    margin: float,
    known: np.ndarray | None = None,
    start: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
) -> Calibration:
    """`margin` is the mean, by revenue, over the `parties`' stores whose margin is not `known` (is NaN).

    If all of theirs are known, beta is the value that satisfies their conditions in total. `owners` are codes from 0.
    """
    mu, known = spending.mu, np.full(len(owners), np.nan) if known is None else known
    free = np.isnan(known)

    def update(margins: np.ndarray) -> tuple[np.ndarray, tuple[float, Moved]]:
        moved = spending.moved(0.0, margins, owners)
        if not (weight := moved.revenue * parties).any():
            raise InputError("The parties' stores have no customers in this model, so they have no prices.")
        if (at := np.flatnonzero(weight * free)).size:
            beta = _beta(weight[at] / weight[at].sum(), moved.recaptured[at], mu[at], margin)
        else:
            beta = dot(weight, 1 - margins) / dot(weight, margins / mu - moved.recaptured)
        return np.where(free, (1 + beta * moved.recaptured) / (1 + beta / mu), known), (beta, moved)

    first = np.where(free, margin if start is None else start, known)
    margins, (beta, moved), gap = fixed_point(update, first, tolerance, _MOST_EVALUATIONS)
    weight, slope = moved.revenue * parties * free, margins / mu - moved.recaptured
    if weight.any() and abs((reached := dot(weight, margins + gap) / weight.sum()) - margin) > 1e-6 * margin:
        raise InputError(
            f"No price sensitivity (beta) gives the parties a mean margin of {margin:g}: the nearest is {reached:.4g}. "
            "Margin is a fraction of price, such as 0.30. Change margin"
            + (", or lower the known margins of their other stores." if not free[parties].all() else ".")
        )
    own = ~free & (moved.revenue > 0)
    if (low := own & ~(slope > 0)).any():
        ids = spending.demand.market.stores["store_id"].to_numpy()
        named = (f"{ids[j]} ({known[j]:g})" for j in np.flatnonzero(low))
        raise InputError(
            f"No price sensitivity (beta) gives the known margin of {counted(int(low.sum()), 'store')}: {listing(named)}. "
            "Each earns so much less than its owner's stores nearby that the owner would gain from any rise in its "
            "price. Correct these margins, leave them blank, or give margins by chain."
        )
    if not np.abs(gap).max() < tolerance:
        raise InputError(
            f"Margins that average {margin:g} for the parties were not found. This happens when a mu is near 0, or when "
            "one owner takes nearly all of some tracts' budgets. Check the model, or raise margin."
        )
    betas = np.where(own, ratio(1 - margins, slope), beta)
    return Calibration(spending, owners, float(beta), betas, margins, moved.revenue, moved.recaptured)


def _beta(weight: np.ndarray, recaptured: np.ndarray, mu: np.ndarray, margin: float) -> float:
    """That gives the mean margin, or comes nearest to it, while what is recaptured stays as it is."""

    def excess(log_beta: float) -> float:
        beta = np.exp(log_beta)
        return dot(weight, (1 + beta * recaptured) / (1 + beta / mu)) - margin

    low, high = _LOG_BETAS
    if not excess(low) > 0 > excess(high):
        return np.exp(high if excess(high) >= 0 else low)
    return np.exp(brentq(excess, low, high, xtol=1e-14))
