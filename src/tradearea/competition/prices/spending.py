"""Shares of spending, and how they move when stores' utilities do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tradearea.cython_ext.repricing import Repricing
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.results import Fitted

# Past this, exp leaves the range of a double.
_LARGEST_EXPONENT = 600


@dataclass(frozen=True)
class Moved:
    revenue: np.ndarray
    # By tract: the logit's denominator, over what it was.
    denominator: np.ndarray
    # By store. With M = dR / du, the sum of margin_k M_kj over j's owner is R_j (margin_j / mu_j - recaptured_j).
    recaptured: np.ndarray


@dataclass(frozen=True)
class Spending:
    demand: Demand
    parameters: np.ndarray

    @classmethod
    def of(cls, fitted: Fitted) -> "Spending":
        return cls(fitted.demand, fitted.parameters)

    @cached_property
    def mu(self) -> np.ndarray:
        """By store."""
        return self.demand.mu(self.parameters)[self.demand.store_nest]

    @cached_property
    def budget(self) -> np.ndarray:
        return self.parameters[-1] * self.demand.income

    @cached_property
    def kernel(self) -> Repricing:
        return Repricing(self.demand.kernel(self.parameters))

    def moved(
        self, shift: np.ndarray | float, margins: np.ndarray | None = None, owners: np.ndarray | None = None
    ) -> Moved:
        """After each store's utility moves by `shift`. Without `owners`, each store stands alone."""
        n = len(self.mu)
        revenue, denominator, recaptured = self.kernel.at(
            np.exp(np.clip(shift / self.mu, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)),
            np.ones(n) if margins is None else margins,
            np.arange(n) if owners is None else owners,
        )
        return Moved(revenue, denominator[: len(self.budget)], ratio(recaptured, revenue, 0.0))
