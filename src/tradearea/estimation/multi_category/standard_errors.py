"""The covariance of the GMM estimates, and the separable variant's xi, which matches sales."""

from dataclasses import dataclass

import numpy as np

from tradearea.cython_ext.multi_category_moments import SIGMAS
from tradearea.errors import listing
from tradearea.estimation.core.inference import confounded, inverse
from tradearea.estimation.multi_category.objective import MomentConditions

# Sales are matched to this share of themselves.
_MATCHED = 1e-6


@dataclass(frozen=True)
class Inference:
    covariance: np.ndarray
    status: np.ndarray
    # How many combinations of the parameters the moments determine.
    rank: int
    warnings: list[str]


def infer(
    conditions: MomentConditions,
    whitener: np.ndarray,
    values: np.ndarray,
    free: np.ndarray,
    matched: np.ndarray,
) -> Inference:
    """A sandwich around the sample's covariance of the moments. `matched` lists the xi that match sales."""
    layout, jacobian = conditions.moments.layout, conditions.linearise(values, conditions.draws)[1]
    status = np.where(values <= layout.lower, "on bound", "estimated").astype(object)
    live = np.flatnonzero(free & (status == "estimated"))
    whitened = whitener @ jacobian[:, live]
    gram = whitened.T @ whitened
    groups = [live[group].tolist() for group in confounded(gram)]
    # How the estimates move with the mean moments.
    influence = np.zeros(jacobian.T.shape)
    influence[live] = -inverse(gram) @ whitened.T @ whitener
    rank = round(-np.trace(influence @ jacobian))
    if len(matched):
        rows = conditions.moments.sales[matched]
        influence[matched] = 0.0
        unmet = np.eye(len(jacobian))[rows] + jacobian[rows] @ influence
        influence[matched] = -np.linalg.lstsq(jacobian[np.ix_(rows, matched)], unmet)[0]
    if conditions.moments.sample.store.shape[1] == 1 and not conditions.moments.variant.slides:
        # In one week the two shocks differ only by the accidents of their draws.
        pair = [i for i in live if layout.names[i] in SIGMAS[:2]]
        groups += [pair] if free[[layout.names.index(name) for name in SIGMAS[:2]]].all() and pair else []
    warnings = []
    for group in groups:
        status[group], influence[group] = "not identified", 0.0
        names = listing(layout.names[i] for i in group)
        warnings.append(f"The data do not determine {names}. Fix one at a value of your choice.")
    if bound := [layout.names[i] for i in np.flatnonzero(free & (status == "on bound"))]:
        warnings.append(f"These ended on their bound of 0, and have no standard error: {listing(bound)}.")
    covariance = influence @ conditions.covariance(values, "sample") @ influence.T
    return Inference((covariance + covariance.T) / 2, status, rank, warnings)


def match_sales(
    conditions: MomentConditions, values: np.ndarray, matched: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Newton's method on the `matched` xi, from estimates that nearly match already. Also whether it got there."""
    rows = conditions.moments.sales[matched]
    sales = conditions.observed[:, rows].mean(axis=0)
    for _ in range(30):
        mean, jacobian = conditions.linearise(values, conditions.draws)
        gap = mean[rows] / sales
        if np.abs(gap).max() < _MATCHED:
            return values, True
        step = np.zeros(len(values))
        step[matched] = -np.linalg.lstsq(jacobian[np.ix_(rows, matched)], mean[rows])[0]
        for length in 0.5 ** np.arange(10):
            if (
                np.sum((conditions.mean(values + length * step, conditions.draws)[rows] / sales) ** 2)
                < gap @ gap
            ):
                values = values + length * step
                break
        else:
            break
    return values, False
