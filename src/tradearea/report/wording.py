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


def figure(value: float | None) -> str:
    """An estimate or its standard error."""
    if value is None:
        return ""
    return f"{value:.4f}" if value == 0 or 0.001 <= abs(value) < 1e6 else f"{value:.3e}"


def moves(change: float | None, places: int = 2) -> str:
    """What prices or profits do."""
    if change is None:
        return "are not known"
    return f"{'fall' if change < 0 else 'rise'} by {percent(abs(change), places)}"


def signed(change: float | None, places: int = 2) -> str:
    return "+" * (change is not None and change >= 0.5 * 10 ** (-2 - places)) + percent(change, places)


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
