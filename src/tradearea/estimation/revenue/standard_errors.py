"""The covariance that a revenue model asks for, and the reasons to doubt it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core import inference
from tradearea.estimation.core.least_squares import Solution
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.objective import Objective
from tradearea.names import column_name
from tradearea.spatial.sphere import unit_vectors

CHECK = "errors_reliable"
# Rules of thumb. Unequal clusters count as N^2 / (pairs of stores in one cluster) equal ones.
_FEW_CLUSTERS = 30
_FEW_EQUAL_CLUSTERS = 15
_MOSTLY = 2 / 3


@dataclass(frozen=True)
class Uncertainty:
    # Zero for a parameter that is fixed or on a bound, and NaN for one that is not identified.
    covariance: np.ndarray
    status: list[str]
    warnings: dict[str, str]


def clusters(objective: Objective) -> np.ndarray | None:
    """The cluster of each store in the objective, numbered from 0. None if the model needs none."""
    stores, name = objective.demand.market.stores, objective.demand.model.cluster
    if name is None or not objective.free.any():
        return None
    column = name if name in stores else column_name(name)
    if column not in stores:
        own = [each for each in stores if not each.startswith(("_", "source_"))]
        raise InputError(f'cluster = "{name}" is not a column of the stores. {suggestion(name, own)}')
    labels = stores[column].astype(str).str.strip().fillna("").to_numpy()[objective.rows]
    blank = np.zeros(len(stores), dtype=bool)
    blank[objective.rows] = labels == ""
    if blank.any():
        raise InputError(
            f"{point_to(stores, 'store', blank)}: {name} is blank, so the store has no cluster. Fill it in, "
            'cluster by another column, or set  std_errors = "conley".'
        )
    cluster, distinct = pd.factorize(labels)
    if len(distinct) == 1:
        raise InputError(
            f'cluster = "{name}" gives one cluster, since every fitted store has "{distinct[0]}". Choose a '
            f'column with {_FEW_CLUSTERS} or more values, or set  std_errors = "conley".'
        )
    return cluster


def uncertainty(
    objective: Objective, solution: Solution, cluster: np.ndarray | None, unit: str
) -> Uncertainty:
    status = np.where(objective.free, "estimated", "fixed").astype(object)
    inside = (solution.x > objective.lower) & (solution.x < objective.upper)
    free = np.flatnonzero(objective.free)
    status[free[~inside]] = "on bound"
    gram, kept = solution.gram[np.ix_(inside, inside)], free[inside]
    covariance, messages = np.zeros((len(status), len(status))), []
    if len(kept):
        bread, model = inference.inverse(gram), objective.demand.model
        scores = inference.Scores(solution.jacobian, solution.residuals, None if inside.all() else inside)
        if cluster is not None:
            block = inference.clustered(bread, scores, cluster)
            messages = about_clusters(scores, cluster, np.array(objective.demand.names)[kept])
        elif model.cutoff is not None:
            points = unit_vectors(objective.demand.market.stores)[objective.rows]
            spatial = inference.conley(bread, scores, points, model.cutoff, unit)
            block = spatial.covariance
            messages = about_cutoff(spatial, len(points), f"{model.cutoff:g} {unit}")
        elif model.std_errors == "classical":
            block = inference.classical(bread, solution.residuals)
        else:
            block = inference.robust(bread, scores)
        if model.std_errors == "classical" and not objective.in_logs:
            messages.append(
                "Classical standard errors assume that a large store's error in revenue is no larger than a "
                'small one\'s. With an additive error, prefer  std_errors = "robust".'
            )
        covariance[np.ix_(kept, kept)] = block
    # From log alpha back to alpha.
    alpha = objective.unpack(solution.x)[-1]
    covariance[-1, :] *= alpha
    covariance[:, -1] *= alpha
    lost = kept[[j for group in inference.confounded(gram) for j in group]]
    if len(erased := np.flatnonzero(objective.vanished(solution.x))):
        lost = np.union1d(lost, erased)
        messages.append(
            "The additive fit predicts next to no revenue for the stores of "
            f"{listing(np.array(objective.demand.names)[erased])}, so they drop out of every share and diversion "
            'ratio. Set  error = "log", pool them with min_chain_stores, or give a value under fixed.'
        )
    status[lost] = "not identified"
    covariance[lost, :] = covariance[:, lost] = np.nan
    return Uncertainty(covariance, status.tolist(), {CHECK: " ".join(messages)} if messages else {})


def about_clusters(scores: inference.Scores, cluster: np.ndarray, names: np.ndarray) -> list[str]:
    sizes, messages = np.bincount(cluster), []
    equal = len(cluster) ** 2 / np.sum(sizes**2)
    remedy = 'so the standard errors may be much too small. Use smaller clusters, or  std_errors = "conley".'
    if len(sizes) < _FEW_CLUSTERS:
        messages.append(f"There are only {len(sizes)} clusters, {remedy}")
    elif equal < _FEW_EQUAL_CLUSTERS:
        messages.append(
            f"The {len(sizes):,} clusters are so unequal that they count as {equal:.0f}, {remedy}"
        )
    # The fit sets each parameter's scores to sum to zero, so one cluster alone shows none of their variance.
    share = inference.largest_cluster_share(replace(scores, factor=None), cluster)
    if (share > _MOSTLY).any():
        messages.append(
            "These parameters rest mostly on one cluster each, so their standard errors are likely to be too "
            f"small: {listing(names[share > _MOSTLY])}."
        )
    return messages


def about_cutoff(spatial: inference.Spatial, n: int, cutoff: str) -> list[str]:
    messages = []
    if (equal := n**2 / spatial.total_weight) < _FEW_EQUAL_CLUSTERS:
        messages.append(
            f"A cutoff of {cutoff} spans so much of the map that it acts like {equal:.1f} clusters, so the "
            "standard errors may be much too small. Lower the cutoff."
        )
    if spatial.total_weight < 1.01 * n:
        messages.append(
            f"Hardly any two stores are within {cutoff} of each other, so Conley's standard errors are in "
            "effect the robust ones. Raise the cutoff."
        )
    if spatial.repaired > 1e-6:
        share = f"up to {spatial.repaired:.1%}" if spatial.repaired < 1 else "all"
        messages.append(
            "Conley's covariance was not positive semi-definite, so its negative eigenvalues were set to zero. "
            f"That raises variances, and accounts for {share} of one. Compare another cutoff."
        )
    return messages
