"""Covariances of estimates, and which parameters the data cannot tell apart.

A sandwich takes `bread`, the inverse of the objective's curvature, and each observation's score, so it serves
least squares and likelihoods alike. Scores are read a few rows at a time: they can fill most of memory.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from tradearea.spatial.sphere import arc, chord

# Of the Gram matrix scaled to a unit diagonal. Exact collinearity gives about 1e-15.
SINGULAR = 1e-11
# The most rows of scores, and pairs of neighbours, that are held at once.
_ROWS = 2048
_PAIRS = 1_000_000


@dataclass(frozen=True)
class Scores:
    """Row i is `matrix[i, columns] * factor[i]`: in least squares, the Jacobian's row times the residual."""

    matrix: np.ndarray
    factor: np.ndarray | None = None
    columns: np.ndarray | None = None

    def __len__(self) -> int:
        return self.matrix.shape[0]

    def take(self, rows: slice | np.ndarray) -> np.ndarray:
        block = self.matrix[rows] if self.columns is None else self.matrix[rows][:, self.columns]
        return block if self.factor is None else block * self.factor[rows, None]


@dataclass(frozen=True)
class Spatial:
    covariance: np.ndarray
    # The kernel's weights over all pairs, each observation with itself included.
    total_weight: float
    # The largest share of any variance that was added to make the covariance positive semi-definite.
    repaired: float


def confounded(gram: np.ndarray) -> list[list[int]]:
    """Groups of parameters that can move together without changing the fit. A group of one does nothing."""
    norm = np.sqrt(np.diag(gram))
    live = np.flatnonzero(norm > 0)
    values, vectors = np.linalg.eigh(gram[np.ix_(live, live)] / np.outer(norm[live], norm[live]))
    flat = vectors[:, values < SINGULAR]
    linked = np.abs(flat @ flat.T) > 1e-7
    groups = {tuple(live[row].tolist()) for row in linked if row.sum() > 1}
    largest = [group for group in groups if not any(set(group) < set(other) for other in groups)]
    return [[int(j)] for j in np.flatnonzero(norm == 0)] + [list(group) for group in sorted(largest)]


def whitening(gram: np.ndarray) -> np.ndarray:
    """Columns A with A' gram A = I, over the directions that are not flat."""
    norm, values, vectors = scaled_eigen(gram)
    kept = values >= SINGULAR
    return vectors[:, kept] / np.sqrt(values[kept]) / norm[:, None]


def inverse(gram: np.ndarray) -> np.ndarray:
    """A generalised inverse, which is right for every parameter that `confounded` does not name."""
    axes = whitening(gram)
    return axes @ axes.T


def scaled_eigen(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scales that give it a unit diagonal, and then its eigenvalues and vectors, which no units affect."""
    norm = np.sqrt(np.abs(np.diag(gram)))
    norm[norm == 0] = 1.0
    values, vectors = np.linalg.eigh(gram / np.outer(norm, norm))
    return norm, values, vectors


def classical(bread: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    return bread * (residuals @ residuals) / (len(residuals) - len(bread))


def robust(bread: np.ndarray, scores: Scores) -> np.ndarray:
    """White's, with the factor N / (N - K): HC1."""
    n, meat = len(scores), np.zeros_like(bread)
    for rows in _chunks(n):
        block = scores.take(rows)
        meat += block.T @ block
    return bread @ meat @ bread * n / (n - len(bread))


def clustered(bread: np.ndarray, scores: Scores, cluster: np.ndarray) -> np.ndarray:
    """Liang and Zeger's, with the factor G / (G - 1) (N - 1) / (N - K). `cluster` numbers them from 0."""
    n, g, meat = len(scores), cluster.max() + 1, np.zeros_like(bread)
    for totals in _cluster_totals(cluster, scores.take, len(bread)):
        meat += totals.T @ totals
    return bread @ meat @ bread * g / (g - 1) * (n - 1) / (n - len(bread))


def largest_cluster_share(derivatives: Scores, cluster: np.ndarray) -> np.ndarray:
    """For each column, the largest share of its sum of squares that one cluster holds."""
    width = derivatives.take(slice(0)).shape[1]
    largest, total = np.zeros(width), np.zeros(width)
    for totals in _cluster_totals(cluster, lambda rows: derivatives.take(rows) ** 2, width):
        largest, total = np.maximum(largest, totals.max(axis=0)), total + totals.sum(axis=0)
    return largest / np.where(total > 0, total, 1.0)


def conley(bread: np.ndarray, scores: Scores, points: np.ndarray, cutoff: float, unit: str) -> Spatial:
    """Conley's, with weights 1 - distance / cutoff and the factor N / (N - K). `points` are unit vectors."""
    n, meat, total = len(scores), np.zeros_like(bread), 0.0
    for rows, weights in _bartlett(points, cutoff, unit):
        meat += scores.take(rows).T @ _weighted_sums(weights, scores.take, len(bread))
        total += weights.sum()
    meat = (meat + meat.T) / 2 * n / (n - len(bread))
    added = _negative_part(bread, meat)
    covariance = bread @ meat @ bread + added
    shares = np.diag(added) / np.where(np.diag(covariance) > 0, np.diag(covariance), 1.0)
    return Spatial(covariance, total, float(shares.max()))


def _negative_part(bread: np.ndarray, meat: np.ndarray) -> np.ndarray:
    """What sets the sandwich's negative eigenvalues to zero. On a plane, Bartlett's weights allow some.

    They are taken relative to `bread`, so the repair does not depend on the units of the parameters.
    """
    norm, values, vectors = scaled_eigen(bread)
    root = norm[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    values, vectors = np.linalg.eigh(root.T @ meat @ root)
    negative = (root @ vectors) * np.sqrt(np.maximum(-values, 0))
    return negative @ negative.T


def _bartlett(points: np.ndarray, cutoff: float, unit: str) -> Iterator[tuple[slice, sparse.sparray]]:
    """Rows of the matrix of weights, in blocks that stay small however far the cutoff reaches."""
    tree, reach = cKDTree(points), chord(cutoff, unit)
    before = np.r_[0, np.cumsum(tree.query_ball_point(points, reach, return_length=True))]
    first = 0
    while first < len(points):
        fitting = int(np.searchsorted(before, before[first] + _PAIRS, side="right")) - 1
        rows = slice(first, min(max(fitting, first + 1), first + _ROWS))
        found = cKDTree(points[rows]).sparse_distance_matrix(tree, reach, output_type="ndarray")
        weights = np.maximum(1 - arc(found["v"], unit) / cutoff, 0)
        yield rows, sparse.coo_array((weights, (found["i"], found["j"])), (rows.stop - first, len(points)))
        first = rows.stop


def _cluster_totals(
    cluster: np.ndarray, take: Callable[[np.ndarray], np.ndarray], width: int
) -> Iterator[np.ndarray]:
    members = sparse.csr_array((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))
    for block in _chunks(members.shape[0]):
        yield _weighted_sums(members[block], take, width)


def _weighted_sums(
    weights: sparse.sparray, take: Callable[[np.ndarray], np.ndarray], width: int
) -> np.ndarray:
    """`weights @ take(all rows)`, reading only the rows that have a weight."""
    by_column, sums = weights.tocsc(), np.zeros((weights.shape[0], width))
    used = np.flatnonzero(np.diff(by_column.indptr))
    for chunk in _chunks(len(used)):
        sums += by_column[:, used[chunk]] @ take(used[chunk])
    return sums


def _chunks(n: int) -> Iterator[slice]:
    return (slice(first, min(first + _ROWS, n)) for first in range(0, n, _ROWS))
