"""Formulas as three small matrices, by store, tract and pair. A pairs-by-parameters matrix never exists."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tradearea import limits
from tradearea.errors import InputError
from tradearea.estimation.core.formulas.factors import Factor, Factors, level_of, locate
from tradearea.estimation.core.formulas.terms import Term
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.spatial.choice_sets import ChoiceSets

# Factors of one level that multiply, each text one at a single level (None for the others).
Product = tuple[tuple[Factor, int | None], ...]
_FEWER = "A text factor has one for each of its values: pool chains with min_chain_stores, or drop a term."


class Design:
    """Utility term `j` is `features[s, f] * pair()[m - 1] * basis[t, term_basis[j]]`.

    There `f = term_feature[j]` and `m = feature_pair[f]`; `m = 0` means that the term has no pair factor.
    Outside term `j` is `outside[t, j]`.
    """

    def __init__(
        self, utility: Sequence[Term], outside: Sequence[Term], factors: Factors, sets: ChoiceSets
    ) -> None:
        self._factors, self._sets = factors, sets
        by_pair = {e.text for term in utility for e in term if level_of(e, factors.columns) == "pair"}
        cells = 2 * len(by_pair) * len(sets)
        limits.require(
            cells, limits.MATRIX_CELLS, "numbers in the model's matrices", "Use fewer functions of distance."
        )
        inside_terms = [[factors.get(expression) for expression in term] for term in utility]
        outside_terms = [self._outside_factors(term) for term in outside]
        count = sum(math.prod(len(f.levels) or 1 for f in term) for term in inside_terms + outside_terms)
        limits.require(count, limits.PARAMETERS, "parameters", _FEWER)
        for term in inside_terms + outside_terms:
            self._refuse_holes(term)

        inside = [product for term in inside_terms for product in _expand(term)]
        self._outside = [product for term in outside_terms for product in _expand(term)]
        self.names = [_name(p) for p in inside] + [f"outside:{_name(p)}" for p in self._outside]
        self.products = inside

        self._pairs, pair_of = _distinct([(), *(_at("pair", p) for p in inside)])
        self._basis, basis_of = _distinct([(), *(_at("tract", p) for p in inside)])
        features, self.term_feature = _distinct([_at("store", p) + _at("pair", p) for p in inside])
        self.term_basis = basis_of[1:]
        self.feature_pair = np.zeros(len(features), np.int32)
        self.feature_pair[self.term_feature] = pair_of[1:]

        n_stores, n_tracts = (len(factors.tables[level]) for level in ("store", "tract"))
        cells = (
            n_stores * (count + len(self._pairs) * len(self._basis))
            + n_tracts * (len(self._basis) + len(self._outside))
            + len(sets) * len(self._pairs)
        )
        limits.require(cells, limits.MATRIX_CELLS, "numbers in the model's matrices", _FEWER)
        self.features = self._sparse([_at("store", feature) for feature in features])
        self.basis = np.ascontiguousarray(self._dense("tract", self._basis).T)
        self.outside = np.ascontiguousarray(self._dense("tract", self._outside).T)

    def pair(self) -> np.ndarray:
        """Not kept, since the kernel holds a copy in its own order."""
        return self._dense("pair", self._pairs[1:])

    def pair_slopes(self) -> np.ndarray:
        """The derivative of `pair` in log distance."""
        return self._slopes("pair", self._pairs[1:], "distance")

    def tract_slopes(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of `basis` and `outside` in the log of a tract column."""
        basis, outside = (
            self._slopes("tract", products, column) for products in (self._basis, self._outside)
        )
        return np.ascontiguousarray(basis.T), np.ascontiguousarray(outside.T)

    def _outside_factors(self, term: Term) -> list[Factor]:
        for expression in term:
            if any(name == "distance" for name in expression.columns):
                raise InputError("The outside formula describes tracts, and cannot use distance.")
        return [self._factors.get(expression, tracts_only=True) for expression in term]

    def _values(self, level: str, product: Product, out: np.ndarray | None = None) -> np.ndarray:
        values = np.empty(len(self._factors.tables[level])) if out is None else out
        parts = [f.values if code is None else f.values * (f.codes == code) for f, code in product]
        values[:] = parts[0] if parts else 1.0
        with np.errstate(invalid="ignore"):
            for part in parts[1:]:
                values *= part
        if not all(factor.is_complete for factor, _ in product):
            # Any hole that would count has been refused by now; the rest are multiplied by zero.
            values[~np.isfinite(values)] = 0.0
        return values

    def _dense(self, level: str, products: Sequence[Product]) -> np.ndarray:
        rows = np.empty((len(products), len(self._factors.tables[level])))
        for row, product in zip(rows, products, strict=True):
            self._values(level, product, row)
        return rows

    def _sparse(self, products: Sequence[Product]) -> sparse.csr_array:
        stores, values = [], []
        for product in products:
            column = self._values("store", product)
            stores.append(np.flatnonzero(column != 0).astype(np.int32))
            values.append(column[stores[-1]])
        start = np.cumsum([0, *map(len, stores)], dtype=np.int32)
        shape = (len(self._factors.tables["store"]), len(products))
        return sparse.csc_array((np.concatenate(values), np.concatenate(stores), start), shape=shape).tocsr()

    def _slopes(self, level: str, products: Sequence[Product], column: str) -> np.ndarray:
        rows = np.zeros((len(products), len(self._factors.tables[level])))
        for row, product in zip(rows, products, strict=True):
            for i, (factor, _) in enumerate(product):
                if factor.kind == "number":
                    slope = self._factors.raw(factor.expression, level, column).slope
                    slope = np.nan_to_num(slope, nan=0.0, posinf=0.0, neginf=0.0)
                    row += slope * self._values(level, product[:i] + product[i + 1 :])
        return rows

    def _refuse_holes(self, term: Sequence[Factor]) -> None:
        """A factor may lack a value only where another factor of its term is zero."""
        for factor in term:
            if factor.is_complete:
                continue
            holes = ~np.isfinite(factor.values)
            # Factors of the same level excuse most holes, without a pass over the pairs.
            for other in term:
                if other.level == factor.level:
                    holes &= other.values != 0
            if not holes.any():
                continue
            at_pairs = {"store": self._sets.store, "tract": self._sets.tract, "pair": slice(None)}
            counts = holes[at_pairs[factor.level]]
            for other in term:
                if other.level != factor.level:
                    counts &= (other.values != 0)[at_pairs[other.level]]
            if counts.any():
                raise InputError(self._explain_hole(factor, counts))

    def _explain_hole(self, factor: Factor, at_pairs: np.ndarray) -> str:
        level = "tract" if factor.level == "tract" else "store"
        table, text = self._factors.tables[level], factor.expression.text
        faulty = np.zeros(len(table), dtype=bool)
        faulty[(self._sets.tract if level == "tract" else self._sets.store)[at_pairs]] = True
        if factor.level == "pair":
            distance = self._factors.tables["pair"]["distance"].to_numpy()[at_pairs][0]
            return (
                f"{point_to(table, level, faulty)}: {text} has no value at a distance of {distance:g} from a "
                "tract. For a log, write log1p(distance), which is defined at zero."
            )
        names = [locate(name, {level: list(table.columns)})[1] for name in factor.expression.columns]
        for name in names:
            if (blank := faulty & table[name].isna().to_numpy()).any():
                fill = '"chain_median"' if factor.kind == "number" else "<a value>"
                return (
                    f"{point_to(table, level, blank)}: {name} is blank, and the formula needs {text}. Set  "
                    f"fill = {{ {name} = {fill} }}  under [inputs.{level}s], or multiply the term by a "
                    f"true/false column that is false for those {level}s."
                )
        first = first_row(table, level, faulty)[names]
        name, value = next(((n, v) for n, v in first.items() if v == 0), (names[0], first.iloc[0]))
        if isinstance(value, str):
            return f"{point_to(table, level, faulty)}: {text} has no finite value. Check its columns."
        cause = (
            "the log of zero or of a negative number is undefined" if "log" in text else "it is not finite"
        )
        return (
            f"{point_to(table, level, faulty)}: {name} is {value:g}, so {text} has no value: {cause}. If "
            f'{value:g} means "unknown", set  missing = {{ {name} = [{value:g}] }}  under [inputs.{level}s].'
        )


def tracts_without_values(utility: Sequence[Term], outside: Sequence[Term], factors: Factors) -> np.ndarray:
    """For each tract, a blank column that the formulas need, or None."""
    tracts, columns = factors.tables["tract"], {"tract": factors.columns["tract"]}
    lacking = np.full(len(tracts), None, dtype=object)
    inside = [[e for e in term if level_of(e, factors.columns) == "tract"] for term in utility]
    for term in [*inside, *outside]:
        needed = np.ones(len(tracts), dtype=bool)
        for value in (factors.raw(expression, "tract") for expression in term):
            if value.kind == "boolean":
                needed &= value.data != 0
        for name in (locate(name, columns)[1] for expression in term for name in expression.columns):
            lacking[needed & tracts[name].isna().to_numpy()] = name
    return lacking


def _expand(term: Sequence[Factor]) -> list[Product]:
    choices = [
        [(f, code) for code in range(len(f.levels))] if f.kind == "text" else [(f, None)] for f in term
    ]
    return list(itertools.product(*choices))


def _name(product: Product) -> str:
    return ":".join(
        f.expression.text + ("" if code is None else f"[{f.levels[code]}]") for f, code in product
    )


def _at(level: str, product: Product) -> Product:
    return tuple(part for part in product if part[0].level == level)


def _distinct(products: Sequence[Product]) -> tuple[list[Product], np.ndarray]:
    """The distinct products in order of first appearance, and each product's position among them."""
    found: dict[frozenset, tuple[int, Product]] = {}
    keys = [frozenset((id(factor), code) for factor, code in product) for product in products]
    for key, product in zip(keys, products, strict=True):
        found.setdefault(key, (len(found), product))
    return [product for _, product in found.values()], np.array([found[key][0] for key in keys], np.int32)
