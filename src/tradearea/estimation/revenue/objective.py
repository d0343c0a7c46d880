"""The revenue model as a least-squares problem over its free parameters."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.fixed import check_fixed
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.sample import exclusions, observed_revenue
from tradearea.estimation.revenue.steps import UtilityScale

LOWEST_MU = 0.01
LOWEST_ALPHA = 1e-12
# Of their observed revenue. Stores predicted to sell less have been fitted out of the market.
_NEXT_TO_NOTHING = 1e-3


def bounds(demand: Demand) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.full(len(demand.names), -np.inf), np.full(len(demand.names), np.inf)
    lower[demand.n_terms :], upper[demand.n_terms :] = LOWEST_MU, 1.0
    lower[-1] = LOWEST_ALPHA
    return lower, upper


class Objective:
    """The optimiser's `x` leaves out fixed parameters and holds log alpha, in which the fit is linear.

    A residual is `weight * (predicted - target)`, in logs unless the model's error is additive.
    """

    def __init__(self, demand: Demand) -> None:
        # A fit is of the formulas alone.
        self.demand = demand if demand.effects is None else demand.with_effects(None)
        self.rows = np.flatnonzero(pd.isna(exclusions(demand.market)))
        self.free = ~np.isin(demand.names, list(demand.model.fixed))
        self._fixed = self._fixed_values()
        self.lower, self.upper = map(self.pack, bounds(demand))
        observed = observed_revenue(demand.market)
        self.in_logs = demand.model.error == "log"
        if self.in_logs:
            self._refuse_zeros(observed)
        self.target = np.log(observed[self.rows]) if self.in_logs else observed[self.rows]
        self.weight: np.ndarray | None = None
        self.negligible = 1e-22 * (len(self.rows) if self.in_logs else float(np.sum(self.target**2)))

    def resampled(self, counts: np.ndarray | None = None, target: np.ndarray | None = None) -> "Objective":
        """The same model with other targets, or with each of `rows` counted `counts` times. All still compete."""
        other = copy(self)
        other.scale = self.scale
        if target is not None:
            other.target = target
        if counts is not None:
            kept = counts > 0
            other.rows, other.target = self.rows[kept], other.target[kept]
            other.weight = None if (counts[kept] == 1).all() else np.sqrt(counts[kept])
        return other

    def pack(self, parameters: np.ndarray) -> np.ndarray:
        return np.r_[parameters[:-1], np.log(parameters[-1])][self.free]

    def unpack(self, x: np.ndarray) -> np.ndarray:
        parameters = self._fixed.copy()
        parameters[self.free] = x
        if self.free[-1]:
            parameters[-1] = np.exp(x[-1])
        return parameters

    def start(self, previous: Mapping[str, float] | None = None) -> np.ndarray:
        """Utility -1 at the mean distance, mu 0.9, alpha 0.1 and the rest 0, except where `previous` has a value."""
        demand, design = self.demand, self.demand.design
        parameters = np.r_[np.zeros(demand.n_terms), np.full(len(demand.nests), 0.9), 0.1]
        for j, product in enumerate(design.products):
            numeric = [factor for factor, _ in product if factor.kind == "number"]
            if [factor.expression.text for factor in numeric] == ["distance"]:
                parameters[j] = -1 / (numeric[0].values.mean() or 1.0)
        for j, name in enumerate(demand.names):
            parameters[j] = (previous or {}).get(name, parameters[j])
        return self.pack(np.clip(parameters, *bounds(demand)))

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self._residuals(self.demand.revenues(self.unpack(x))[self.rows])

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parameters = self.unpack(x)
        with np.errstate(all="ignore"):
            revenues, jacobian = self.demand.jacobian(parameters, self.rows, logs=self.in_logs)
            jacobian[:, -1] *= parameters[-1]
            if self.weight is not None:
                jacobian *= self.weight[:, None]
        return self._residuals(revenues), jacobian if self.free.all() else jacobian[:, self.free]

    @cached_property
    def scale(self) -> UtilityScale:
        return UtilityScale(self.demand)

    def full_curvature(self) -> np.ndarray:
        weights = np.ones(len(self.rows)) if self.in_logs else self.target
        weights = weights if self.weight is None else weights * self.weight
        return self.scale.curvature(self.rows, weights)[self.free]

    def sizes(self) -> np.ndarray:
        """The utility that a unit of each free parameter is worth, as a root mean square. It is 1 for mu and alpha."""
        squares = self.scale.curvature(self.rows, np.ones(len(self.rows)))[self.free] / len(self.rows)
        return np.sqrt(np.where(squares > 0, squares, 1.0))

    def step_length(self, x: np.ndarray, trial: np.ndarray) -> float:
        return self.scale.length(self.unpack(x), self.unpack(trial))

    def level(self) -> tuple[np.ndarray, bool]:
        """The change in `x` that comes nearest to raising every store's utility by 1, and whether it does so."""
        terms, change = self.scale.terms[:, self.free[: self.demand.n_terms]], np.zeros(self.free.sum())
        norm = np.linalg.norm(terms, axis=0)
        norm[norm == 0] = 1.0
        change[: len(norm)] = np.linalg.lstsq(terms / norm, np.ones(len(terms)), rcond=1e-9)[0] / norm
        return change, bool(np.abs(terms @ change[: len(norm)] - 1).max() < 1e-6)

    def vanished(self, x: np.ndarray) -> np.ndarray:
        """Whether each parameter is free and applies only to stores that `x` leaves next to no revenue.

        An additive fit loses little by erasing a small chain, and its effect then has no finite best value.
        """
        demand, gone = self.demand, np.zeros(len(self.free), bool)
        if not self.in_logs:
            applies = (demand.design.features[self.rows] != 0).T
            predicted = applies @ demand.revenues(self.unpack(x))[self.rows]
            erased = predicted < _NEXT_TO_NOTHING * (applies @ self.target)
            gone[: demand.n_utility] = erased[demand.design.term_feature]
        return gone & self.free

    def _residuals(self, revenues: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            errors = (np.log(revenues) if self.in_logs else revenues) - self.target
        return errors if self.weight is None else errors * self.weight

    def _fixed_values(self) -> np.ndarray:
        names, fixed = self.demand.names, self.demand.model.fixed
        check_fixed(fixed, names, *bounds(self.demand))
        return np.array([fixed.get(name, 0.0) for name in names], float)

    def _refuse_zeros(self, observed: np.ndarray) -> None:
        zero = np.zeros(len(observed), dtype=bool)
        zero[self.rows] = observed[self.rows] <= 0
        if zero.any():
            remedy = (
                "If the store was closed then, remove the row."
                if self.demand.model.periods
                else 'If it is a true zero, set  error = "additive"  under the model.'
            )
            raise InputError(
                f"{point_to(self.demand.market.stores, 'store', zero)}: revenue is 0, and the fit takes "
                'its log. If 0 means "unknown", set  missing = { revenue = [0] }  under [inputs.stores]. '
                + remedy
            )
