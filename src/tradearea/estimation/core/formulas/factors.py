"""Evaluates each factor once, at its own level: store, tract or pair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.estimation.core.formulas.expressions import QUALIFIERS, Expression, Value
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.names import column_name

Columns = Mapping[str, Sequence[str]]


@dataclass
class Coding:
    """What was learnt from the estimation data, and is reused by every prediction."""

    centres: dict[str, float] = field(default_factory=dict)
    levels: dict[str, list[str]] = field(default_factory=dict)
    # Chains that share one effect, which is named `pool`.
    pooled: list[str] = field(default_factory=list)
    pool: str = "other"
    # Chains that take another chain's effect.
    stand_ins: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Factor:
    """A factor's values at its level, centred if numeric. Text is a code into `levels` and a value of 1."""

    expression: Expression
    level: str
    kind: str
    values: np.ndarray
    codes: np.ndarray | None = None
    levels: Sequence[str] = ()

    @cached_property
    def is_complete(self) -> bool:
        return bool(np.isfinite(self.values).all())


def locate(name: str, columns: Columns) -> tuple[str, str]:
    """The level and the column that a name in a formula stands for."""
    level, _, bare = name.partition(".")
    if bare and level in QUALIFIERS and level in columns:
        columns, name = {level: columns[level]}, bare
    for spelling in (name, column_name(name)):
        levels = [level for level in columns if spelling in columns[level]]
        if "pair" in levels:
            return "pair", spelling
        if len(levels) == 1:
            return levels[0], spelling
        if levels:
            raise InputError(
                f"Both stores and tracts have a column {name}. Write store.{name} or tract.{name}."
            )
    tables = " or ".join(f"the {level}s" for level in columns if level != "pair")
    known = [column for names in columns.values() for column in names if not column.startswith("source_")]
    raise InputError(f'"{name}" is not a column of {tables}. {suggestion(name, known)}')


def level_of(expression: Expression, columns: Columns) -> str:
    levels = {locate(name, columns)[0] for name in expression.columns}
    if len(levels) > 1:
        raise InputError(
            f"The factor {expression.text} mixes {' and '.join(sorted(levels))} columns. Write it as a "
            "product of factors that each use one kind, as in  distance:log(income)."
        )
    return levels.pop()


def column_value(column: pd.Series) -> Value:
    if pd.api.types.infer_dtype(column) == "boolean":
        return Value(column.astype("Float64").to_numpy(float, na_value=np.nan), "boolean")
    if pd.api.types.is_numeric_dtype(column) or column.isna().all():
        return Value(column.to_numpy(float, na_value=np.nan))
    return Value(column.astype(str).to_numpy(object, na_value=None), "text")


class Factors:
    """The factors of one market. With `learn`, it fills `coding` in; without, it obeys it."""

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        active: Mapping[str, np.ndarray],
        coding: Coding,
        learn: bool,
    ) -> None:
        self.tables, self.active, self.coding, self.learn = tables, active, coding, learn
        self.columns = {level: list(table.columns) for level, table in tables.items()}
        self._known: dict[tuple[str, str], Factor] = {}

    def get(self, expression: Expression, tracts_only: bool = False) -> Factor:
        level = level_of(expression, {"tract": self.columns["tract"]} if tracts_only else self.columns)
        if (level, expression.text) not in self._known:
            self._known[level, expression.text] = self._build(expression, level)
        return self._known[level, expression.text]

    def raw(self, expression: Expression, level: str, by_log_of: str | None = None) -> Value:
        """The factor before centring, and its derivative in the log of the column `by_log_of`."""

        def column(name: str) -> Value:
            name = locate(name, {level: self.columns[level]})[1]
            value = column_value(self.tables[level][name])
            if value.kind == "text" and not expression.text.startswith("C("):
                self._refuse_stray_text(level, name, value.data)
            return Value(value.data, value.kind, value.data) if name == by_log_of else value

        return expression.evaluate(column)

    def _build(self, expression: Expression, level: str) -> Factor:
        value, key = self.raw(expression, level), f"{level}:{expression.text}"
        if value.kind == "text":
            return self._categorical(expression, level, key, value.data)
        values = np.asarray(value.data, dtype=float)
        if value.kind == "boolean" and (key in self.coding.centres or key in self.coding.levels):
            raise InputError(f"{expression.text} is true/false here, and was not when the model was fitted.")
        if value.kind == "number" and level != "pair":
            if self.learn and key not in self.coding.centres:
                known = values[self.active[level] & np.isfinite(values)]
                # The mean of a constant can miss it by a rounding error, which would hide that it is one.
                is_constant = len(known) == 0 or known.min() == known.max()
                self.coding.centres[key] = float(known[:1].sum() if is_constant else known.mean())
            if key not in self.coding.centres:
                raise InputError(
                    f"{expression.text} is a number here, and was not when the model was fitted."
                )
            values = values - self.coding.centres[key]
        return Factor(expression, level, value.kind, values)

    def _categorical(self, expression: Expression, level: str, key: str, labels: np.ndarray) -> Factor:
        if level == "pair":
            raise InputError(f"{expression.text}: distance cannot be text. For a band write I(distance < 2).")
        coding, known, active = self.coding, ~pd.isna(labels), self.active[level]
        is_chain = (
            level == "store" and locate(expression.columns[0], {level: self.columns[level]})[1] == "chain"
        )
        if is_chain:
            labels = np.where(pd.Index(labels).isin(coding.pooled), coding.pool, labels)
            for chain, stand_in in coding.stand_ins.items():
                labels = np.where(labels == chain, stand_in, labels)
        if self.learn:
            coding.levels[key] = sorted(set(labels[active & known]))
        if key not in coding.levels:
            raise InputError(f"{expression.text} is text here, and was not when the model was fitted.")
        levels = coding.levels[key]
        codes = pd.Index(levels).get_indexer(labels)
        unseen = (codes < 0) & known & active
        if unseen.any():
            if not (is_chain and coding.pooled and coding.pool in levels):
                label = self._first(level, labels, unseen)
                raise InputError(
                    f"{point_to(self.tables[level], level, unseen)}: the model has no effect for "
                    f'{expression.text} "{label}", which it was not fitted on. {suggestion(label, levels)}'
                )
            codes[unseen] = levels.index(coding.pool)
        return Factor(expression, level, "text", np.where(known, 1.0, np.nan), np.maximum(codes, 0), levels)

    def _first(self, level: str, labels: np.ndarray, faulty: np.ndarray) -> str:
        return first_row(self.tables[level].assign(_label=labels), level, faulty)["_label"]

    def _refuse_stray_text(self, level: str, name: str, labels: np.ndarray) -> None:
        """One typo makes a column of numbers text, and it would get a parameter for every value."""
        if name in ("chain", "owner", "format", "region") or name.endswith("_id"):
            return
        known = ~pd.isna(labels)
        is_text = known & pd.to_numeric(pd.Series(labels), errors="coerce").isna().to_numpy()
        if 0 < is_text.sum() < known.sum() / 2:
            example = self._first(level, labels, is_text)
            raise InputError(
                f"{point_to(self.tables[level], level, is_text)}: {name} holds text, such as "
                f'"{example}", in a column of numbers. Correct it, or set  missing = {{ {name} = '
                f'["{example}"] }}  under [inputs.{level}s]. If the column holds categories, write C({name}).'
            )
