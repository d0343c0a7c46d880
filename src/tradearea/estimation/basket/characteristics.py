"""A utility formula's terms, from the columns of households and products, and the chain."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd

from tradearea import limits
from tradearea.errors import InputError, suggestion
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.core.formulas.expressions import Expression
from tradearea.estimation.core.formulas.factors import Coding, Factors, level_of
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.core.rows import point_to
from tradearea.names import column_name

_AXES = {"household": (-1, 1, 1), "product": (1, -1, 1), "chain": (1, 1, -1)}
_MOST_TERMS, _MOST_CELLS = 200, 100_000_000
_PARAMETERS = ("alpha", "alpha_sd", "shopping_cost", "shopping_cost_sd", "tau")


def with_characteristics(
    sample: Sample, formula: str, households: pd.DataFrame, products: pd.DataFrame, pair_effects: bool = True
) -> Sample:
    """Numbers are centred on the sample's households or products. Text has an effect for each value.

    A value whose effect is implied by xi and the other terms is the base, and has none.
    """
    tables = {
        "household": households.set_index("household_id", drop=False).loc[sample.households],
        "product": products.set_index("product_id", drop=False).loc[sample.products],
        "chain": pd.DataFrame({"chain": sample.chains}),
    }
    tables = {level: table.reset_index(drop=True) for level, table in tables.items()}
    active = {level: np.ones(len(table), bool) for level, table in tables.items()}
    factors = Factors(tables, active, Coding(), learn=True)
    shape, sold = tuple(map(len, tables.values())), ~np.isnan(sample.price).all(axis=0)
    columns: dict[str, np.ndarray] = {}
    basis: list[np.ndarray] = []
    for term in parse_formula(formula):
        parts = [_columns(factors, expression) for expression in term]
        count = len(columns) + int(np.prod([len(each) for each in parts], dtype=float))
        remedy = "A text factor has one for each of its values: drop a term."
        limits.require(count, _MOST_TERMS, "terms of utility", remedy)
        limits.require(count * int(np.prod(shape)), _MOST_CELLS, "values of characteristics", remedy)
        found = {}
        # Backwards, so that the first value is the base.
        for each in reversed(list(product(*(part.items() for part in parts)))):
            names, values = zip(*each, strict=True)
            column = np.broadcast_to(reduce(np.multiply, values), shape)
            if _is_new(column[:, sold], basis, pair_effects):
                found[":".join(names)] = column
        if not found:
            raise InputError(_why_idle(":".join(each.text for each in term), pair_effects))
        columns |= reversed(found.items())
    if taken := [name for name in columns if name in _PARAMETERS]:
        raise InputError(
            f"utility has the term {taken[0]}, which is a parameter's name. Write I({taken[0]})."
        )
    if not columns:
        raise InputError("utility has no terms. Remove it.")
    return replace(sample, terms=list(columns), characteristics=np.stack(list(columns.values()), axis=-1))


def _columns(factors: Factors, expression: Expression) -> Mapping[str, np.ndarray]:
    for name in expression.columns:
        _check_known(name, factors.columns)
    level = level_of(expression, factors.columns)
    factor = factors.get(expression)
    if not factor.is_complete:
        raise InputError(
            f"{point_to(factors.tables[level], level, ~np.isfinite(factor.values))}: utility needs {expression.text}, "
            f"which is blank or not finite there. Correct it, or use fill or where under [inputs.{level}s]."
        )
    if factor.kind != "text":
        return {expression.text: factor.values.reshape(_AXES[level])}
    return {
        f"{expression.text}[{value}]": np.asarray(factor.codes == code, float).reshape(_AXES[level])
        for code, value in enumerate(factor.levels)
    }


def _check_known(name: str, columns: Mapping[str, list[str]]) -> None:
    levels = [level for level, known in columns.items() if {name, column_name(name)} & set(known)]
    if len(levels) > 1:
        raise InputError(
            f"utility has {name}, which is a column of both the {levels[0]}s and the {levels[1]}s. Give one of them "
            "another name, with compute under its input."
        )
    if not levels:
        known = [each for names in columns.values() for each in names if not each.startswith("source_")]
        raise InputError(
            f'utility has "{name}", which is neither chain nor a column of the households or the products. '
            f"{suggestion(name, known)}"
        )


def _is_new(values: np.ndarray, basis: list[np.ndarray], pair_effects: bool) -> bool:
    """Whether `values`, by household and pair, is no sum of xi and the `basis`. If so it joins the basis."""
    left = (values - pair_effects * values.mean(axis=0)).ravel()
    for each in basis:
        left = left - (each @ left) * each
    if is_new := bool((size := np.linalg.norm(left)) > 1e-8 * np.linalg.norm(values)):
        basis.append(left / size)
    return is_new


def _why_idle(term: str, pair_effects: bool) -> str:
    if not pair_effects:
        return f"utility has the term {term}, which adds nothing to the terms before it. Take it out."
    return (
        f"utility has the term {term}, which adds nothing to xi and the terms before it. Each product has its own xi at "
        "each chain, so multiply the term by a column of the households, or set  pair_effects = false."
    )
