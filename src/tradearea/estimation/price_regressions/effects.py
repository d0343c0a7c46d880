"""Removes up to three sets of fixed effects exactly, and finds their rank.

The dummies' Gram matrix is factorised one set at a time. The first set's block is diagonal, and the second's then
falls into small pieces (one for each month, say), so only the last is dense. Nothing has to converge, so what is left
of a regressor that the effects absorb is rounding error, and is far below anything real.
"""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, permutations
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator

from tradearea import limits

Matrix: TypeAlias = np.ndarray | sparse.csr_array
# On a unit diagonal. A redundant dummy's pivot is about 1e-13, and a needed one's at least about 1 / rows.
_PIVOT = 1e-10
# The root sum of squares that the effects may still explain of a residual, over that of the values.
_ACCURACY = 1e-9
_MOST_DENSE = 10_000
# A multiplication costs about this many times more in a sparse product than in a dense one.
_SPARSE_COST = 50
_CELLS = 8_000_000
_solve_lower = partial(solve_triangular, lower=True, check_finite=False)


class FixedEffects:
    """Each array of `codes` numbers the rows' levels from 0, with no gaps."""

    def __init__(self, codes: Sequence[np.ndarray]) -> None:
        codes = _without_nested(codes)
        scales = [1 / np.sqrt(np.bincount(each)) for each in codes]
        gram: dict[tuple[int, int], Matrix] = {}
        for i, j in combinations(range(len(codes)), 2):
            counts = sparse.coo_array((np.ones(len(codes[i])), (codes[i], codes[j]))).tocsr()
            scaled = sparse.diags_array(scales[i]) @ counts @ sparse.diags_array(scales[j])
            gram[i, j], gram[j, i] = scaled.tocsr(), scaled.T.tocsr()
        self._order = _cheapest_order(gram, [len(scale) for scale in scales])
        self._codes, self._scales = codes, scales
        for i in self._order:
            gram[i, i] = sparse.eye_array(len(scales[i]), format="csr")

        # Block Cholesky. `_roots[i]` whitens set i, and `_links[i, j]` is its row of the factor.
        self._roots: dict[int, Matrix] = {}
        self._links: dict[tuple[int, int], Matrix] = {}
        for step, i in enumerate(self._order):
            later = self._order[step + 1 :]
            root_of = _inverse_root if later else _implicit_inverse_root
            self._roots[i] = root_of(gram.pop((i, i))) if step else gram[i, i]
            for j in later:
                self._links[i, j] = _product(self._roots[i].T, gram.pop((i, j))) if step else gram[i, j]
            for at, j in enumerate(later):
                for k in later[at:]:
                    gram[j, k] = gram[j, k] - _product(self._links[i, j], self._links[i, k])
        self.rank = sum(root.shape[0] for root in self._roots.values())

    def remove(self, values: np.ndarray) -> tuple[np.ndarray, bool]:
        """The residuals, and whether they are accurate. A second pass takes out the rounding of the first."""
        left = values - values.mean()
        allowed = _ACCURACY**2 * (left @ left)
        for _ in range(2):
            for i, effects in self._solve(self._sums(left)).items():
                left -= (effects * self._scales[i])[self._codes[i]]
        return left, bool(sum(sums @ sums for sums in self._sums(left)) <= allowed)

    def _sums(self, values: np.ndarray) -> list[np.ndarray]:
        return [np.bincount(c, values) * scale for c, scale in zip(self._codes, self._scales, strict=True)]

    def _solve(self, sums: list[np.ndarray]) -> dict[int, np.ndarray]:
        whitened: dict[int, np.ndarray] = {}
        for j in self._order:
            known = sum(self._links[i, j].T @ part for i, part in whitened.items())
            whitened[j] = self._roots[j] @ (sums[j] - known)
        effects: dict[int, np.ndarray] = {}
        for i in reversed(self._order):
            known = sum(self._links[i, j] @ part for j, part in effects.items())
            effects[i] = self._roots[i].T @ (whitened[i] - known)
        return effects


def is_within(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Whether each level of `inner` lies in one level of `outer`."""
    one_of_each = np.empty(inner.max() + 1, outer.dtype)
    one_of_each[inner] = outer
    return np.array_equal(one_of_each[inner], outer)


def _without_nested(codes: Sequence[np.ndarray]) -> list[np.ndarray]:
    kept: list[np.ndarray] = []
    for each in sorted(codes, key=lambda each: -each.max()):
        if not any(is_within(finer, each) for finer in kept):
            kept.append(each)
    return kept


def _cheapest_order(gram: dict[tuple[int, int], Matrix], sizes: list[int]) -> tuple[int, ...]:
    if len(sizes) == 1:
        return (0,)
    blocks = {}
    for order in permutations(range(len(sizes))):
        first, second, *rest = order
        graph = sparse.block_array([[None, gram[first, second]], [gram[second, first], None]])
        pieces = np.bincount(connected_components(graph, directed=False)[1][sizes[first] :])
        blocks[order] = np.array([*pieces, *(sizes[i] for i in rest)], float)
    best = min(blocks, key=lambda order: (blocks[order] ** 3).sum())
    remedy = "Use larger areas as counties, or fewer years."
    limits.require(blocks[best].max(), _MOST_DENSE, "fixed effects to be solved for at once", remedy)
    return best


def _inverse_root(gram: Matrix) -> Matrix:
    """`root` with `root @ gram @ root.T` the identity, and as many rows as `gram` has rank."""
    if isinstance(gram, np.ndarray):
        return _dense_inverse_root(gram)
    n_pieces, piece = connected_components(gram, directed=False)
    if n_pieces == 1:
        return _dense_inverse_root(gram.toarray())
    order, ends = np.argsort(piece, kind="stable"), np.cumsum(np.bincount(piece))
    gram = gram.tocsr()[order][:, order]
    roots = [
        _dense_inverse_root(gram[a:b, a:b].toarray()) for a, b in zip([0, *ends[:-1]], ends, strict=True)
    ]
    return sparse.csr_array(sparse.block_diag([sparse.coo_array(root) for root in roots]))[
        :, np.argsort(order)
    ]


def _cholesky(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factor, in a lower triangle, and the levels that it keeps. It overwrites `gram`."""
    # LAPACK takes the first pivot however small it is.
    if gram.diagonal().max() <= _PIVOT:
        return np.zeros((0, 0)), np.zeros(0, int)
    factor, pivots, rank, _ = lapack.dpstrf(gram.T, tol=_PIVOT, lower=1, overwrite_a=1)
    return np.asfortranarray(factor[:rank, :rank]), pivots[:rank] - 1


def _dense_inverse_root(gram: np.ndarray) -> np.ndarray:
    factor, kept = _cholesky(gram)
    root = np.zeros((len(kept), len(gram)))
    root[:, kept] = _solve_lower(factor, np.eye(len(kept)))
    return root


def _implicit_inverse_root(gram: Matrix) -> Matrix | LinearOperator:
    """For the last set, whose root meets only vectors and need not be formed."""
    if sparse.issparse(gram) and connected_components(gram, directed=False)[0] > 1:
        return _inverse_root(gram)
    factor, kept = _cholesky(_dense(gram))
    pick = sparse.eye_array(gram.shape[0], format="csr")[kept]
    return LinearOperator(
        pick.shape,
        matvec=lambda sums: _solve_lower(factor, pick @ sums),
        rmatvec=lambda whitened: pick.T @ _solve_lower(factor, whitened, trans="T"),
        dtype=float,
    )


def _product(left: Matrix, right: Matrix) -> Matrix:
    """`left.T @ right`, by whichever of a sparse and a dense product is quicker."""
    (n_inner, n_rows), n_columns = left.shape, right.shape[1]
    if _SPARSE_COST * (_filled(left) @ _filled(right)) <= n_rows * n_inner * n_columns:
        return left.T @ right
    total, step = np.zeros((n_rows, n_columns)), max(_CELLS // max(n_rows, n_columns), 1)
    for start in range(0, n_inner, step):
        part = _dense(left[start : start + step])
        # NumPy halves the work when both sides are one array.
        total += part.T @ (part if right is left else _dense(right[start : start + step]))
    return total


def _filled(matrix: Matrix) -> np.ndarray:
    """The entries stored in each row."""
    if isinstance(matrix, np.ndarray):
        return np.full(len(matrix), float(matrix.shape[1]))
    return np.diff(matrix.tocsr().indptr).astype(float)


def _dense(matrix: Matrix) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
