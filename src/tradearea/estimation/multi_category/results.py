"""What a fit returns."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from tradearea.estimation.multi_category.parameters import Parameters
from tradearea.estimation.multi_category.vector import Layout


@dataclass(frozen=True)
class ChiSquared:
    statistic: float
    degrees: int

    @property
    def p_value(self) -> float:
        return float(stats.chi2.sf(self.statistic, self.degrees))


@dataclass(frozen=True)
class Fit:
    layout: Layout
    values: np.ndarray
    # Zero in the rows and columns of parameters that have no standard error.
    covariance: np.ndarray
    # For each parameter: "estimated", "fixed", "on bound" or "not identified".
    status: list[str]
    converged: bool
    iterations: int
    objective: float
    n_moments: int
    # Hansen's test of the over-identifying restrictions, and the distance test of a diagonal Lambda.
    j_test: ChiSquared | None
    distance_test: ChiSquared | None
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        return self.layout.names

    @property
    def parameters(self) -> Parameters:
        return self.layout.unpack(self.values)

    @property
    def standard_errors(self) -> np.ndarray:
        """NaN for a parameter that has none."""
        variance = np.diag(self.covariance)
        return np.sqrt(np.where(variance > 0, variance, np.nan))
