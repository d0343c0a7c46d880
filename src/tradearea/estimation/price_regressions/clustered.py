"""Least squares with absorbed fixed effects and clustered errors.

statsmodels needs a dummy for each effect. It takes about 40 times as long on 10,000 rows with 600 effects
(benchmarks/regressions.py), and a million rows with 10,000 effects would need 80 GB.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from tradearea.estimation.core.inference import SINGULAR, confounded, inverse
from tradearea.estimation.price_regressions.effects import FixedEffects, is_within

# Of a regressor's variance before absorbing. Rounding leaves about 1e-30.
_ABSORBED = 1e-12
# Of its mean square: a share that is the same in every week can still differ in its last digit.
_CONSTANT = 1e-24
_FIGURES = ["estimate", "std_error", "low", "high", "p_value", "variance_left", "effective_clusters"]


@dataclass(frozen=True)
class Regression:
    # By regressor: `_FIGURES` and a status.
    coefficients: pd.DataFrame
    statistics: dict[str, float]


def regress(
    outcome: np.ndarray,
    regressors: Mapping[str, np.ndarray],
    effects: Sequence[np.ndarray],
    cluster: np.ndarray,
    count_nested_effects: bool = True,
) -> Regression:
    """Effects and clusters are numbered from 0, with no gaps.

    The covariance has the factor G / (G - 1) * (N - 1) / (N - K). K is the rank of the regressors and all the dummies
    or, without `count_nested_effects`, leaves out the sets of effects that lie within clusters.
    """
    names = pd.Index(list(regressors), name="parameter")
    table = pd.DataFrame(np.nan, names, _FIGURES).assign(status="no rows")
    if not len(outcome):
        return Regression(table, {"converged": True, "n_rows": 0, "n_clusters": 0})
    n, n_clusters, absorbed = len(outcome), int(cluster.max()) + 1, FixedEffects(effects)
    y, converged = absorbed.remove(outcome)
    x, before, size = np.empty((len(names), n)), np.empty(len(names)), np.empty(len(names))
    for j, given in enumerate(regressors.values()):
        values = np.asarray(given, float)
        before[j], size[j] = n * values.var(), values @ values
        x[j], is_accurate = absorbed.remove(values)
        converged &= is_accurate or before[j] <= _CONSTANT * size[j]
    statistics: dict[str, float] = {
        "converged": converged,
        "n_rows": n,
        "n_clusters": n_clusters,
        "n_effects": absorbed.rank,
    }
    if not converged:
        return Regression(table.assign(status="not converged"), statistics)

    varies, after = before > _CONSTANT * size, np.einsum("jn,jn->j", x, x)
    is_live = varies & (after > _ABSORBED * before)
    table["status"] = np.select([is_live, varies], ["estimated", "absorbed"], "constant")
    table["variance_left"] = np.where(varies, is_live * after, np.nan) / np.where(varies, before, 1)
    x[~is_live] = 0
    gram = x @ x.T
    table.loc[[names[j] for group in confounded(gram) for j in group if is_live[j]], "status"] = "collinear"
    bread = inverse(gram)
    slopes = bread @ (x @ y)
    residuals = y - slopes @ x

    norm = np.sqrt(np.where(is_live, after, 1))
    n_slopes = int((np.linalg.eigvalsh(gram / np.outer(norm, norm)) >= SINGULAR).sum())
    k = n_slopes + (absorbed.rank if count_nested_effects else _rank_across(effects, cluster))
    has_errors = n_clusters > 1 and n > n_slopes + absorbed.rank
    for j in np.flatnonzero(table["status"] == "estimated").tolist():
        weights = bread[j] @ x
        shares = np.bincount(cluster, weights**2) / (weights @ weights)
        table.loc[names[j], ["estimate", "effective_clusters"]] = slopes[j], 1 / (shares @ shares)
        scores = weights * residuals
        totals = np.bincount(cluster, scores)
        # Where one cluster alone identifies a slope, its scores cancel, and the error would come out as zero.
        if has_errors and totals @ totals > _ABSORBED * (scores @ scores):
            factor = n_clusters / (n_clusters - 1) * (n - 1) / (n - k)
            table.loc[names[j], "std_error"] = np.sqrt(factor * (totals @ totals))
    reach = special.stdtrit(n_clusters - 1, 0.975) * table["std_error"]
    table["low"], table["high"] = table["estimate"] - reach, table["estimate"] + reach
    table["p_value"] = 2 * special.stdtr(n_clusters - 1, -(table["estimate"] / table["std_error"]).abs())

    ssr, within, total = residuals @ residuals, y @ y, n * outcome.var()
    moves = total > _CONSTANT * (outcome @ outcome)
    statistics["n_parameters"] = k
    statistics["r2"] = 1 - ssr / total if moves else np.nan
    statistics["within_r2"] = 1 - ssr / within if moves and within > _ABSORBED * total else np.nan
    return Regression(table, statistics)


def _rank_across(effects: Sequence[np.ndarray], cluster: np.ndarray) -> int:
    """Of a constant and the sets of effects that cut across clusters."""
    across = [codes for codes in effects if not is_within(codes, cluster)]
    return FixedEffects(across).rank if across else 1
