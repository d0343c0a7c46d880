"""Numbers and lists as the report writes them. Each is a template filter."""

import math
from collections.abc import Iterable
from datetime import date

BLANK = "\N{EN DASH}"
VERDICTS = {"presumed": "Presumed", "scrutiny": "Scrutiny", "no_concern": "No concern"}
METHODS = {"two_stage": "two-stage", "hedonic": "hedonic", "scanner": "scanner"}


def number(value: float | None, places: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return BLANK
    return f"{value:z,.{places}f}".replace("-", "\N{MINUS SIGN}")


def percent(value: float | None, places: int = 1) -> str:
    return BLANK if value is None or not math.isfinite(value) else number(100 * value, places) + "%"


def exact(value: float) -> str:
    """A setting, with the digits that it was given."""
    return f"{value:,.10g}"


def period(first_day: date, length: str) -> str:
    return f"{f'the week of {first_day.day} ' if length == 'week' else ''}{first_day:%B %Y}"


def in_words(items: Iterable[object]) -> str:
    """`a, b and c`."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
