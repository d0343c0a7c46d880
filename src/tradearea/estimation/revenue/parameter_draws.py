"""Draws of a revenue model's parameters from the distribution of its estimate."""

from dataclasses import dataclass

import numpy as np

from tradearea.errors import InputError, listing
from tradearea.estimation.core.draws import draw_within
from tradearea.estimation.core.least_squares import Solution
from tradearea.estimation.revenue.objective import Objective, bounds
from tradearea.estimation.revenue.results import Fitted
from tradearea.estimation.revenue.standard_errors import CHECK, clusters, uncertainty

# Beyond this standard error of log alpha, the ridge along which it trades with the chain effects visibly bends.
_WEAK_ALPHA = 0.25


@dataclass(frozen=True)
class ParameterDraws:
    # Draws by parameters.
    values: np.ndarray
    # The reasons to doubt the intervals that come from them.
    warnings: list[str]


def draw_parameters(fitted: Fitted, n: int, seed: int) -> ParameterDraws:
    estimate = fitted.estimate
    covariance = _covariance(fitted)
    varies = np.diag(covariance) > 0
    if not varies.any():
        cause = (
            f"The parameters are borrowed from {estimate.borrowed_from} and come with no covariance"
            if estimate.borrowed_from
            else "No parameter of the model has a standard error"
        )
        raise InputError(
            f"{cause}, so there is nothing to draw intervals from. Remove intervals, or use a model that is "
            "fitted to revenues."
        )
    # The fit is in log alpha, in which its tie to the chain effects is nearest to a straight line.
    alpha = fitted.parameters[-1]
    covariance[-1, :] /= alpha
    covariance[:, -1] /= alpha
    centre, lower, upper = (
        np.r_[each[:-1], np.log(each[-1])] for each in (fitted.parameters, *bounds(fitted.demand))
    )
    values = draw_within(centre, covariance, lower, upper, n, seed)
    values[:, -1] = np.exp(values[:, -1]) if varies[-1] else alpha
    return ParameterDraws(values, _warnings(fitted, varies, float(np.sqrt(max(covariance[-1, -1], 0)))))


def _covariance(fitted: Fitted) -> np.ndarray:
    """The estimate's own, except that a parameter on a bound is as uncertain as it would be with no bound."""
    estimate = fitted.estimate
    if estimate.panel:
        return np.array(estimate.panel.unbounded_covariance)
    if "on bound" in estimate.status and not estimate.borrowed_from:
        objective = Objective(fitted.demand)
        x = objective.pack(fitted.parameters)
        objective.lower, objective.upper = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        residuals, jacobian = objective.linearise(x)
        solution = Solution(x, residuals, jacobian, jacobian.T @ jacobian, estimate.converged, 0)
        freed = uncertainty(objective, solution, clusters(objective), estimate.unit)
        if freed.status.count("not identified") == estimate.status.count("not identified"):
            return np.nan_to_num(freed.covariance)
    return np.nan_to_num(np.array(estimate.covariance, float).reshape(-1, len(estimate.names)))


def _warnings(fitted: Fitted, varies: np.ndarray, log_alpha_error: float) -> list[str]:
    estimate, messages = fitted.estimate, []
    names, status = np.array(estimate.names), np.array(estimate.status)
    if estimate.borrowed_from:
        messages.append(
            "The parameters are borrowed, so the intervals show the sampling error of the fit that lent them, "
            "and not how far this market differs from that one."
        )
    if len(held := names[~varies & np.isin(status, ("on bound", "not identified"))]):
        messages.append(
            "These parameters have no standard error and are the same in every draw, so the intervals are too "
            f"narrow for any figure that depends on them: {listing(held)}."
        )
    if log_alpha_error > _WEAK_ALPHA:
        messages.append(
            f"The data say little about alpha (its log has a standard error of {log_alpha_error:.2f}), so the "
            "intervals for diversion are rough. If you know it, set  fixed = { alpha = ... }."
        )
    if CHECK in estimate.warnings:
        messages.append(
            "The intervals rest on the model's standard errors, and share the warning about those."
        )
    return messages
