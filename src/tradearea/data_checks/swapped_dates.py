"""Signs that a program exchanged day and month wherever it could, which is up to the 12th of a month."""

from collections.abc import Collection, Sequence
from datetime import date
from itertools import pairwise

# Fewer dates than this could show a sign by chance.
TELLING = 3


def can_swap(day: date) -> bool:
    return day.day <= 12 and day.day != day.month


def swapped(day: date) -> date:
    return date(day.year, day.day, day.month) if can_swap(day) else day


def is_half_converted(as_text: Collection[date], converted: Collection[date]) -> bool:
    """True if just the dates that have no other reading were left as text such as 13/01/2024."""
    return (
        bool(as_text)
        and all(day.day > 12 for day in as_text)
        and all(day.day <= 12 for day in converted)
        and any(map(can_swap, converted))
    )


def first_swapped(days: Sequence[date]) -> date | None:
    """A date that looks swapped, of distinct `days` in the file's order, when all are written alike.

    Either swapping back would put the file in order, or it would bring stray dates into the months that
    the dates after the 12th cover.
    """
    late, early = [day for day in days if day.day > 12], [day for day in days if can_swap(day)]
    if len(late) < TELLING:
        return None
    if _steps_back(days) >= TELLING and not _steps_back([swapped(day) for day in days]):
        return early[0]
    months = {_month(day) for day in late}
    # The data may end before the 13th of its last month.
    months.add(max(months) + 1)
    strays = [day for day in early if _month(day) not in months]
    fit_swapped = all(_month(swapped(day)) in months for day in early)
    return strays[0] if fit_swapped and len(strays) >= TELLING and len(late) >= len(early) / 2 else None


def _month(day: date) -> int:
    return 12 * day.year + day.month


def _steps_back(days: Sequence[date]) -> int:
    return sum(second < first for first, second in pairwise(days))
