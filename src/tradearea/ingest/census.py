"""The Census Bureau's codes in a column of numbers, whatever the table's headers have become."""

import re
from collections.abc import Iterable

import pandas as pd

from tradearea.ingest.sheet import loosely
from tradearea.ingest.values import UNKNOWN_NUMBER, without

# The ends of the American Community Survey's medians of income, house value, rent, costs and year built.
_BOUNDS = {
    *(f"{bound}-" for bound in (100, 200, 1939, 2500, 10_000)),
    *(f"{bound}+" for bound in (1000, 1500, 2000, 3500, 4000, 10_000, 250_000, 1_000_000, 2_000_000)),
}
_OPEN_ENDED = r"\$?[0-9][0-9,]*(\.[0-9]+)? ?[+-]"


def has_geoid(headers: Iterable[str]) -> bool:
    return any(re.fullmatch("(aff)?geoid(fq|[0-9]{1,2})?", loosely(header)) for header in headers)


def open_ended(text: pd.Series, about_areas: bool) -> pd.Series:
    """The bounds of values such as `250,000+` and `2,500-`.

    Elsewhere `35-` is an accountant's -35 and `3+` is a label, so a table that is not about areas must have
    the Bureau's own bounds. A column with several other values that end in a minus is an accountant's.
    """
    found = text[text.str.endswith(("+", "-"))]
    found = found[found.str.fullmatch(_OPEN_ENDED)]
    if found.empty:
        return found
    bare = found.str.replace("[$, ]", "", regex=True)
    is_known, is_low = bare.isin(_BOUNDS), bare.str.endswith("-")
    is_signed = (is_low & ~is_known).any() and (is_low.sum() > 1 or not about_areas)
    bounds = found.mask(is_known, bare).str[:-1].str.strip()
    return bounds[(is_known | about_areas) & ~(is_low & is_signed)]


def without_too_few(text: pd.Series) -> pd.Series:
    """`text` less the Bureau's `N`, for too few cases. A column of nothing else may mean "no"."""
    rest = without(text, ["n"])
    return text if len(rest) < len(text) and without(rest, UNKNOWN_NUMBER).empty else rest
