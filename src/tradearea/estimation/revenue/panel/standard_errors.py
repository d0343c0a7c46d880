"""The covariance of a panel fit: one sandwich over the conditions of the levels and of the changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.estimation.core import inference
from tradearea.estimation.core.least_squares import Solution
from tradearea.estimation.revenue.panel.changes import Changes
from tradearea.estimation.revenue.standard_errors import CHECK, about_clusters, about_cutoff, clusters
from tradearea.spatial.sphere import unit_vectors


@dataclass(frozen=True)
class PanelUncertainty:
    # Zero for a parameter that is fixed or on a bound, and NaN for one that is not identified.
    covariance: np.ndarray
    # With the parameters on a bound as uncertain as they would be with no bound.
    unbounded: np.ndarray
    status: list[str]
    n_clusters: int
    warnings: dict[str, str]


def panel_uncertainty(
    changes: Changes, fit: Solution, moves: Solution | None, own: np.ndarray, unit: str
) -> PanelUncertainty:
    """`own` marks the free parameters that the changes estimate. A store's periods are always in one cluster."""
    levels, model, x = changes.levels, changes.levels.demand.model, fit.x
    store = np.full(len(changes.observed), -1)
    store[levels.rows], _ = pd.factorize(changes.stack.identity[levels.rows])
    last = pd.Series(np.arange(len(levels.rows))).groupby(store[levels.rows]).last().to_numpy()
    cluster = clusters(levels)
    cluster = np.arange(len(last)) if cluster is None else pd.factorize(cluster[last])[0]

    def by_store(rows: np.ndarray, residuals: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(
            (residuals, (store[rows], np.arange(len(rows)))), shape=(len(last), len(rows))
        )

    scores, slopes = by_store(levels.rows, fit.residuals) @ fit.jacobian, fit.gram.copy()
    lost = [np.flatnonzero(~own)[group] for group in inference.confounded(fit.gram[np.ix_(~own, ~own)])]
    if moves:
        # A few large events decide the estimate, and it is bent towards their residuals. This undoes that, as HC3 does.
        leverage = np.sum(moves.jacobian @ inference.inverse(moves.gram) * moves.jacobian, axis=1)
        of = cluster[store[changes.rows]]
        residuals = moves.residuals / np.maximum(1 - np.bincount(of, leverage)[of], 0.1)
        scores[:, own] = by_store(changes.rows, residuals) @ moves.jacobian
        slopes[own] = changes.moment_slopes(moves.x, moves.jacobian)
        lost += [np.flatnonzero(own)[group] for group in inference.confounded(moves.gram)]
    is_lost = np.isin(np.arange(len(x)), np.concatenate([[], *lost]))
    kept = np.flatnonzero(~is_lost)
    scale = np.sqrt(np.abs(np.diag(slopes))[kept])
    influence = (scores[:, kept] / scale) @ np.linalg.pinv(
        slopes[np.ix_(kept, kept)] / scale / scale[:, None]
    ).T

    identity, names = np.eye(len(kept)), np.array(levels.demand.names)[levels.free][kept]
    if model.cutoff is not None:
        points = unit_vectors(levels.demand.market.stores)[levels.rows[last]]
        spatial = inference.conley(identity, inference.Scores(influence), points, model.cutoff, unit)
        block, messages = spatial.covariance, about_cutoff(spatial, len(points), f"{model.cutoff:g} {unit}")
    else:
        block = inference.clustered(identity, inference.Scores(influence), cluster)
        messages = about_clusters(inference.Scores(scores[:, kept]), cluster, names) if model.cluster else []

    free, n = np.flatnonzero(levels.free), len(levels.free)
    unbounded = np.zeros((n, n))
    unbounded[np.ix_(free[kept], free[kept])] = block / scale / scale[:, None]
    # From log alpha back to alpha.
    to_alpha = np.r_[np.ones(n - 1), levels.unpack(x)[-1]]
    unbounded *= to_alpha * to_alpha[:, None]
    status = np.where(levels.free, "estimated", "fixed").astype(object)
    status[free[(x <= levels.lower) | (x >= levels.upper)]] = "on bound"
    status[free[is_lost]] = "not identified"
    shown = np.select([status == "estimated", status == "not identified"], [1.0, np.nan], 0.0)
    warnings = {CHECK: " ".join(messages)} if messages else {}
    return PanelUncertainty(
        unbounded * shown * shown[:, None], unbounded, status.tolist(), cluster.max() + 1, warnings
    )
