"""Expands a formula into terms, each a product of factors in the order written."""

import math
import re
from functools import lru_cache

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Factor

from tradearea import limits
from tradearea.errors import InputError
from tradearea.estimation.core.formulas.expressions import Expression

Term = tuple[Expression, ...]


@lru_cache(maxsize=64)
def parse_formula(formula: str) -> tuple[Term, ...]:
    limits.require(len(formula), limits.FORMULA_CHARACTERS, "characters in a formula", "Shorten it.")
    formula = " ".join(formula.split())
    parser = DefaultFormulaParser(
        include_intercept=False, feature_flags=DefaultFormulaParser.FeatureFlags.NONE
    )
    try:
        if (tree := parser.get_ast(formula)) is None:
            return ()
        limits.require(_most_terms(tree), limits.FORMULA_TERMS, "terms in a formula", "Use fewer products.")
        terms = parser.get_terms(formula).root
    except (FormulaicError, SyntaxError, RecursionError, MemoryError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).split("\n")[0]
        raise InputError(f'The formula "{formula[:200]}" cannot be read: {cause}') from None
    return tuple(
        tuple(Expression(f.expr, f.eval_method is Factor.EvalMethod.LOOKUP) for f in term.factors)
        for term in terms
    )


def _most_terms(tree: object) -> int:
    """An upper bound, found without expanding: a short formula can stand for billions of terms."""
    nodes = [tree]
    for node in nodes:
        nodes.extend(node.args if isinstance(node, ASTNode) else ())
    most: dict[int, int] = {}
    for node in reversed(nodes):
        if not isinstance(node, ASTNode):
            most[id(node)] = 1
            continue
        sizes, symbol = [most[id(child)] for child in node.args], node.operator.symbol
        if symbol in ("**", "^"):
            raise InputError("For a power in a formula write I(x**2). For interactions write a:b or a*b.")
        if symbol not in ("+", "-", ":", "*"):
            raise InputError(f"Terms are joined by + - : or *, not by {symbol}. For a ratio write I(a / b).")
        size = (math.prod(sizes) if symbol in ":*" else 0) + (sum(sizes) if symbol != ":" else 0)
        most[id(node)] = min(size, 10**12)
    return most[id(tree)]
