"""One factor of a formula, such as `log(size / 1000)`.

Factors are interpreted node by node from a fixed list of operations. Nothing is passed to `eval`.
"""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from tradearea.errors import InputError, suggestion

QUALIFIERS = ("store", "tract")
_DEEPEST = 40


@dataclass(frozen=True)
class Value:
    """Numbers or truth values (floats, NaN when unknown) or text (objects), with a forward derivative."""

    data: Any
    kind: str = "number"
    slope: Any = 0.0


# name: (function, derivative)
_UNARY: dict[str, tuple[Callable, Callable]] = {
    "log": (np.log, np.reciprocal),
    "log1p": (np.log1p, lambda x: 1 / (1 + x)),
    "log10": (np.log10, lambda x: 1 / (x * np.log(10))),
    "exp": (np.exp, np.exp),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "abs": (np.abs, np.sign),
}
# (function, derivative in the left argument, derivative in the right)
_BINARY: dict[object, tuple[Callable, Callable, Callable]] = {
    ast.Add: (np.add, lambda a, b: 1.0, lambda a, b: 1.0),
    ast.Sub: (np.subtract, lambda a, b: 1.0, lambda a, b: -1.0),
    ast.Mult: (np.multiply, lambda a, b: b, lambda a, b: a),
    ast.Div: (np.divide, lambda a, b: 1 / b, lambda a, b: -a / b**2),
    ast.Pow: (np.power, lambda a, b: b * a ** (b - 1), lambda a, b: np.log(a) * a**b),
    "min": (np.minimum, np.less_equal, np.greater),
    "max": (np.maximum, np.greater_equal, np.less),
}
_COMPARISONS = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_ARITY = dict.fromkeys([*_UNARY, "I", "C"], 1) | {"min": 2, "max": 2}


class Expression:
    def __init__(self, text: str, is_column: bool = False) -> None:
        self.text = text
        self.columns: list[str] = []
        self._quoted = re.findall(r"`([^`]*)`", text)
        self._tree: ast.expr = ast.Name(text) if is_column else self._parse()
        self._check(self._tree, 0)
        if not self.columns:
            raise InputError(f"The factor {text} uses no column. Formulas have no constant: remove it.")

    def evaluate(self, column: Callable[[str], Value]) -> Value:
        with np.errstate(all="ignore"):
            return self._evaluate(self._tree, column)

    def _parse(self) -> ast.expr:
        source = re.sub(r"`([^`]*)`", lambda match: f"_quoted{self._quoted.index(match[1])}", self.text)
        try:
            return ast.parse(source.strip(), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError, ValueError):
            raise InputError(f"The factor {self.text} cannot be read. Check its brackets.") from None

    def _column(self, node: ast.expr) -> str | None:
        match node:
            case ast.Name(name):
                quoted = re.fullmatch(r"_quoted(\d+)", name)
                return self._quoted[int(quoted[1])] if quoted and self._quoted else name
            case ast.Attribute(ast.Name(level), name) if level in QUALIFIERS:
                return f"{level}.{name}"
        return None

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > _DEEPEST:
            raise InputError(f"The factor {self.text[:60]}... is nested too deeply. Use compute instead.")
        if (column := self._column(node)) is not None:
            self.columns.append(column)
            return
        match node:
            case ast.Constant(value) if isinstance(value, str) or (
                isinstance(value, int | float) and abs(value) < 1e300
            ):
                children = []
            case ast.UnaryOp(ast.USub() | ast.Not(), operand):
                children = [operand]
            case ast.BinOp(left, op, right) if type(op) in _BINARY:
                children = [left, right]
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _COMPARISONS:
                children = [left, right]
            case ast.BoolOp(_, values):
                children = values
            case ast.Call(ast.Name(name), arguments, []):
                if name not in _ARITY:
                    raise InputError(
                        f"{self.text}: formulas have no function {name}. {suggestion(name, _ARITY)}"
                    )
                if len(arguments) != _ARITY[name]:
                    raise InputError(f"{self.text}: {name} takes {_ARITY[name]} argument(s).")
                children = arguments
            case _:
                raise InputError(
                    f"{self.text}: a formula cannot contain {ast.unparse(node)}. It can use columns, "
                    f"numbers, + - * / **, one comparison at a time, and the functions "
                    f"{', '.join(_ARITY)}."
                )
        for child in children:
            self._check(child, depth + 1)

    def _evaluate(self, node: ast.expr, column: Callable[[str], Value]) -> Value:
        def number(child: ast.expr) -> Value:
            value = self._evaluate(child, column)
            if value.kind == "text":
                raise InputError(f"{self.text}: {ast.unparse(child)} is text, and a number is needed there.")
            return value

        if (name := self._column(node)) is not None:
            return column(name)
        match node:
            case ast.Constant(str(text)):
                return Value(np.array(text, dtype=object), "text")
            case ast.Constant(int(constant) | float(constant)):
                return Value(np.float64(constant))
            case ast.UnaryOp(ast.USub(), operand):
                return _binary(ast.Sub, Value(0.0), number(operand))
            case ast.UnaryOp(_, operand):
                return _compare(operator.eq, number(operand), Value(0.0))
            case ast.BinOp(left, op, right):
                return _binary(type(op), number(left), number(right))
            case ast.BoolOp(logic, values):
                truths = [np.abs(np.sign(number(value).data)) for value in values]
                return Value(
                    reduce(np.minimum if isinstance(logic, ast.And) else np.maximum, truths), "boolean"
                )
            case ast.Compare(left, [comparison], [right]):
                a, b = self._evaluate(left, column), self._evaluate(right, column)
                if (a.kind == "text" or b.kind == "text") and type(comparison) in (ast.Eq, ast.NotEq):
                    if a.kind != b.kind:
                        raise InputError(f"{self.text} compares text with a number.")
                    return _compare(_COMPARISONS[type(comparison)], a, b)
                return _compare(_COMPARISONS[type(comparison)], number(left), number(right))
            case ast.Call(ast.Name("I"), [argument]):
                return self._evaluate(argument, column)
            case ast.Call(ast.Name("C"), [argument]):
                return _as_text(self._evaluate(argument, column))
            case ast.Call(ast.Name(name), [argument]):
                function, derivative = _UNARY[name]
                x = number(argument)
                return Value(function(x.data), slope=_chain(x.slope, derivative, x.data))
            case ast.Call(ast.Name(name), [left, right]):
                return _binary(name, number(left), number(right))
        raise AssertionError("every other node was refused when the factor was read")


def _chain(slope: Any, derivative: Callable, *arguments: Any) -> Any:
    # A zero slope stays zero even where the derivative is infinite, as for sqrt(distance) at 0.
    return np.where(slope == 0, 0.0, slope * derivative(*arguments)) if np.any(slope) else 0.0


def _binary(name: object, a: Value, b: Value) -> Value:
    function, by_left, by_right = _BINARY[name]
    slope = _chain(a.slope, by_left, a.data, b.data) + _chain(b.slope, by_right, a.data, b.data)
    return Value(function(a.data, b.data), slope=slope)


def _compare(comparison: Callable, a: Value, b: Value) -> Value:
    return Value(np.where(pd.isna(a.data) | pd.isna(b.data), np.nan, comparison(a.data, b.data)), "boolean")


def _as_text(value: Value) -> Value:
    if value.kind == "text":
        return value
    return Value(np.array([None if np.isnan(x) else f"{x:.15g}" for x in value.data], dtype=object), "text")
