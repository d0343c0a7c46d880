"""A formula of product characteristics, as regressors for one product group at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea import limits
from tradearea.errors import InputError
from tradearea.estimation.core.formulas.factors import Coding, Factors, locate
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.core.rows import point_to

BLANK = "(blank)"
# The share of a column's variation that earlier columns may leave unexplained, if it is to count as repeating them.
_REDUNDANT = 1e-10


def columns_used(formula: str, available: list[str]) -> list[str]:
    names = (name for term in parse_formula(formula) for factor in term for name in factor.columns)
    return list(dict.fromkeys(locate(name, {"product": available})[1] for name in names))


@dataclass(frozen=True)
class _Term:
    """Each product has one value, in the column that `codes` gives."""

    values: np.ndarray
    codes: np.ndarray
    names: np.ndarray


class Characteristics:
    """Blank text is a value of its own, as for goods with no brand. A product with a blank number is not `described`."""

    def __init__(self, formula: str, products: pd.DataFrame) -> None:
        self.described = np.ones(len(products), dtype=bool)
        factors = Factors({"product": products}, {"product": self.described}, Coding(), learn=True)
        self._terms = []
        for term in parse_formula(formula):
            values, parts = np.ones(len(products)), []
            for factor in term:
                value = factors.raw(factor, "product")
                if value.kind == "text":
                    parts.append(f"{factor.text}[" + pd.Series(value.data, dtype="str").fillna(BLANK) + "]")
                    continue
                used = [locate(name, factors.columns)[1] for name in factor.columns]
                blank = products[used].isna().any(axis=1).to_numpy()
                if (undefined := ~np.isfinite(value.data) & ~blank).any():
                    raise InputError(
                        f"{point_to(products, 'product', undefined)}: {factor.text} has no finite value, as "
                        "with the log of zero. Correct the product, or change characteristics."
                    )
                self.described &= np.isfinite(value.data)
                values *= value.data
                parts.append(pd.Series(factor.text, index=range(len(products)), dtype="str"))
            labels = parts[0].str.cat(parts[1:], sep=":") if parts[1:] else parts[0]
            codes, names = pd.factorize(labels, sort=True)
            self._terms.append(_Term(values, codes, np.asarray(names)))

    def of(self, products: np.ndarray) -> tuple[sparse.csc_array, list[str]]:
        """The regressors of these rows, less any that a constant and earlier ones repeat."""
        rows, names = np.arange(len(products)), []
        blocks = [sparse.csc_array((len(products), 0))]
        for term in self._terms:
            present, codes = np.unique(term.codes[products], return_inverse=True)
            # The first value goes last, and so is the one left out as the reference.
            blocks.append(sparse.csc_array((term.values[products], (rows, (codes - 1) % len(present)))))
            names += np.roll(term.names[present], -1).tolist()
        limits.require(
            len(names),
            limits.PARAMETERS,
            "characteristics in one product group",
            "A text column has one for each of its values: use a coarser column, or smaller groups.",
        )
        matrix = sparse.hstack(blocks, format="csc")
        kept = _independent(matrix)
        return matrix[:, kept], [names[j] for j in kept]


def _independent(matrix: sparse.csc_array) -> np.ndarray:
    """Cholesky's method on the centred Gram matrix, passing over each column that adds nothing."""
    gram, sums = (matrix.T @ matrix).toarray(), matrix.sum(axis=0)
    sizes = np.diag(gram).copy()
    gram -= np.outer(sums, sums) / matrix.shape[0]
    upper, kept = np.zeros_like(gram), np.zeros(len(gram), dtype=bool)
    for j in range(len(gram)):
        rest = gram[j, j:] - upper[:j, j] @ upper[:j, j:]
        if rest[0] > _REDUNDANT * sizes[j]:
            upper[j, j:], kept[j] = rest / np.sqrt(rest[0]), True
    return np.flatnonzero(kept)
