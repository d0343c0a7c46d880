"""Prices at which no owner gains by moving one, after stores have changed hands.

With x the change in log price, margins become m' = 1 - (1 - m) (1 - savings) exp(-x). The first-order condition
after, over the one before, is

    exp(x_j) = (1 - savings_j) (1 / mu_j - recaptured_j) / (1 / mu_j - recaptured'_j)

so a store that the deal does not touch keeps its price, however closely the margins were calibrated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from tradearea.competition.prices.calibration import TOLERANCE, Calibration
from tradearea.competition.prices.fixed_point import fixed_point
from tradearea.competition.prices.spending import Moved
from tradearea.errors import InputError, counted
from tradearea.estimation.core.dot import dot

MOST_EVALUATIONS = 200


@dataclass(frozen=True)
class Equilibrium:
    """Arrays are by store, but for the tracts' `cost_of_living` and `losses`."""

    before: Calibration
    log_change: np.ndarray
    margins: np.ndarray
    shift: np.ndarray | float
    moved: Moved

    @property
    def price_change(self) -> np.ndarray:
        return np.expm1(self.log_change)

    @property
    def revenue(self) -> np.ndarray:
        return self.moved.revenue

    @cached_property
    def cost_of_living(self) -> np.ndarray:
        """The proportional rise in the budget that would leave a tract as well off. It counts `shift` too."""
        before, moved = self.before, self.moved
        # An index needs one beta. To first order it is the mean rise in prices, whichever that is.
        if (before.betas != before.beta).any():
            moved = before.spending.moved(self.shift - before.beta * self.log_change)
        logs = np.log(moved.denominator)
        # Shares add up to 1 only to rounding.
        return np.expm1(-np.where(np.abs(logs) < 1e-14, 0.0, logs) / before.beta)

    @property
    def losses(self) -> np.ndarray:
        """In money, over the span of revenue."""
        return self.cost_of_living * self.before.spending.budget


def equilibrium(
    before: Calibration,
    owners: np.ndarray,
    savings: np.ndarray | float = 0.0,
    shift: np.ndarray | float = 0.0,
    start: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
    most: int = MOST_EVALUATIONS,
) -> Equilibrium:
    """`owners` are codes from 0, `savings` are fractions of marginal cost, and `shift` moves utilities.

    `start` is the `log_change` of a similar equilibrium, and only saves time.
    """
    spending, trading = before.spending, before.revenue > 0
    cost = (1 - before.margins) * (1 - savings)
    level = (1 - savings) * (1 / spending.mu - before.recaptured)

    def update(x: np.ndarray) -> tuple[np.ndarray, Moved]:
        moved = spending.moved(shift - before.betas * x, 1 - cost * np.exp(-x), owners)
        return np.where(trading, np.log(level / (1 / spending.mu - moved.recaptured)), 0.0), moved

    x, moved, gap = fixed_point(update, np.zeros(len(owners)) if start is None else start, tolerance, most)
    if (unsettled := ~(np.abs(gap) < tolerance)).any():
        worst = spending.demand.market.stores["store_id"].iloc[np.abs(gap).argmax()]
        raise InputError(
            f"No equilibrium was found in {counted(most, 'evaluation')} of demand: the prices of "
            f"{counted(int(unsettled.sum()), 'store')} were still moving, most of all at store {worst}. Raise "
            "max_evaluations. If that fails, look for a mu near 0, or for tracts that spend nearly all of their budget "
            "with the parties, where nothing in the model limits prices."
        )
    return Equilibrium(before, x, 1 - cost * np.exp(-x), shift, moved)


def pricing_pressure(before: Calibration, owners: np.ndarray) -> np.ndarray:
    """GUPPI as this model has it: the profit newly recaptured on a lost unit, as a fraction of the store's price."""
    spending = before.spending
    elasticity = before.betas * (1 / spending.mu - spending.moved(0.0).recaptured)
    gained = spending.moved(0.0, before.margins, owners).recaptured - before.recaptured
    return before.betas * gained / (1 + elasticity)


def neutral_savings(before: Calibration, owners: np.ndarray) -> np.ndarray:
    """The fall in each store's marginal cost at which, all together, no price would move."""
    spending = before.spending

    def update(savings: np.ndarray) -> tuple[np.ndarray, None]:
        after = spending.moved(0.0, 1 - (1 - before.margins) * (1 - savings), owners).recaptured
        return (after - before.recaptured) / (1 / spending.mu - before.recaptured), None

    savings, _, gap = fixed_point(update, np.zeros(len(owners)), 1e-8, MOST_EVALUATIONS)
    return np.where(np.abs(gap).max() < 1e-8, savings + gap, np.nan)


def break_even_saving(
    found: Equilibrium, owners: np.ndarray, saves: np.ndarray, most: int = MOST_EVALUATIONS
) -> float:
    """The one saving, at all the stores in `saves`, at which the tracts' losses add up to 0. NaN if none is found."""
    last = found

    def loss(saving: float) -> float:
        nonlocal last
        last = equilibrium(found.before, owners, saving * saves, found.shift, last.log_change, 1e-8, most)
        return last.losses.sum()

    try:
        if (harm := loss(0.0)) <= 0:
            return 0.0
        # Twice the saving that would do if it were passed on in full.
        low, high = 0.0, min(2 * harm / dot(found.before.revenue, saves), 0.5)
        seen = {low: harm}
        while seen.setdefault(high, loss(high)) > 0:
            if high > 0.99:
                return np.nan
            low, high = high, min(2 * high, (1 + high) / 2)
        return brentq(lambda saving: seen.get(saving) or loss(saving), low, high, xtol=1e-9, rtol=1e-4)
    except InputError:
        return np.nan
