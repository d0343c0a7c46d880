"""The keys of `[price_regressions.NAME]`."""

import re
from datetime import date
from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from tradearea.study.data import StudyData
from tradearea.study.labels import Labels
from tradearea.study.sections import Section, as_list

_EXAMPLE = "[2024-02-14, 2024-03-28]"


def _days(value: object) -> tuple[str, str]:
    """The first and last day, both as YYYY-MM-DD or, for every year, as MM-DD."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"a range is a first and a last day, such as {_EXAMPLE}")
    first, last = map(str, value)
    for day in (first, last):
        try:
            # 2000 has a 29 February.
            date.fromisoformat(day if len(day) > 5 else f"2000-{day}")
            is_day = bool(re.fullmatch(r"(\d{4}-)?\d\d-\d\d", day))
        except ValueError:
            is_day = False
        if not is_day:
            raise ValueError(f'{day} is not a day. Write it as 2024-02-14 or, for every year, as "02-14"')
    if len(first) != len(last):
        raise ValueError("give a year for both days of a range, or for neither")
    if len(first) > 5 and last < first:
        raise ValueError(f"the range ends on {last}, before it starts on {first}")
    return first, last


def _ranges(value: object) -> object:
    is_one_range = isinstance(value, list) and value and not isinstance(value[0], list | tuple)
    return [value] if is_one_range else as_list(value)


Days = Annotated[tuple[str, str], BeforeValidator(_days)]


class PriceRegressions(Section):
    county: str = "county"
    state: str = "state"
    categories: Labels | None = None
    sum_stores: bool = False
    base_period: Days | None = None
    peak_seasons: dict[str, Annotated[list[Days], BeforeValidator(_ranges), Field(min_length=1)]] = {}
    count_nested_effects: bool = True

    @field_validator("base_period")
    @classmethod
    def _has_years(cls, days: tuple[str, str] | None) -> tuple[str, str] | None:
        if days and len(days[0]) == 5:
            raise ValueError(f"its days need a year, as in {_EXAMPLE}")
        return days

    def fault(self, study: StudyData) -> str | None:
        """What the study lacks for these regressions, in words that follow their heading."""
        return study.lacks("scanner", "products", "bans")
