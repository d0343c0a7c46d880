"""Reads dates as people spell them, and refuses to guess between day-first and month-first."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd
from dateutil import parser

from tradearea.data_checks.swapped_dates import TELLING, can_swap, first_swapped, is_half_converted, swapped
from tradearea.ingest.day_numbers import SPREADSHEET_DAYS, SPREADSHEET_EPOCH, by_format, is_number, not_a_date
from tradearea.ingest.values import UNKNOWN_NUMBER, BadValue, call_it_missing, without
from tradearea.study.inputs import OTHER_YEARS, SALE_YEARS

Warn = Callable[[BadValue], None]
_TIME = (
    r"[T ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([AaPp][Mm])? ?(Z|UTC|[+-][0-9]{2}(:?[0-9]{2})?)?$"
)
_EITHER_WAY = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})")
_YEAR = re.compile(r"\d{4}(\.0+)?")
_SERIAL = re.compile(r"[1-6]\d{4}(\.\d+)?")
_YEAR_AND_PART = re.compile(r"\d{4}[/.-]\d{1,2}")


@dataclass(frozen=True)
class Dated:
    """What a column's dates are of, which decides those that are plausible."""

    header: str = ""
    # Sales and prices are recent. A store may be very old.
    of_sales: bool = False
    # The year 9999 is a usual way to write "not yet".
    may_be_never: bool = True


def dates(
    text: pd.Series, date_format: str | None, dated: Dated | None = None, warn: Warn | None = None
) -> pd.Series:
    """`text` holds distinct values in the file's order. `warn` hears of those that may have been misread."""
    dated = dated or Dated()
    text = without(text, UNKNOWN_NUMBER)
    days = text.str.replace(_TIME, "", regex=True)
    if date_format is not None:
        days = text if "%H" in date_format or "%I" in date_format else days
    distinct = list(dict.fromkeys(days))
    day_first = date_format is None and _is_day_first(distinct)
    read = {}
    for day in distinct:
        try:
            read[day] = _formatted(day, date_format) if date_format else _read(day, day_first)
        except (ValueError, OverflowError, re.error):
            if date_format is None and is_number(day):
                raise not_a_date(day) from None
            bad = text[days == day].iloc[0]
            cause = (
                f'which does not fit date_format = "{date_format}"' if date_format else "which is not a date"
            )
            raise BadValue(bad, cause, call_it_missing(bad)) from None
    if date_format is None:
        _require_plausible_numbers(read, dated)
    _require_plausible_years(read, dated)
    warning = _half_converted(read) or (_sale_date_warning(read, date_format) if dated.of_sales else None)
    if warning and warn:
        warn(warning)
    return days.astype(object).map(read)


def _require_plausible_numbers(read: dict[str, date], dated: Dated) -> None:
    """A number is read as a year or as a spreadsheet's day only where it could be nothing else."""
    serials = {text: int(float(text)) for text in read if _SERIAL.fullmatch(text)}
    # One recent day shows the origin of the others, which may be a chain's oldest stores.
    has_old_days = not dated.of_sales and any(day in SPREADSHEET_DAYS for day in serials.values())
    is_weeks = re.search("week|wk", dated.header, re.IGNORECASE)
    for text, day in read.items():
        if text in serials:
            is_old = serials[text] < SPREADSHEET_DAYS.start
            if serials[text] not in SPREADSHEET_DAYS and not (is_old and has_old_days):
                raise not_a_date(text)
        elif is_weeks and _YEAR.fullmatch(text):
            raise not_a_date(text)
        elif is_weeks and _YEAR_AND_PART.fullmatch(text):
            remedy = f'Set  date_format = "%G{text[4]}%V"  for a week or  date_format = "%Y{text[4]}%m"'
            raise BadValue(text, "which could be a week or a month", remedy)
        elif is_number(text) and not _is_plausible(day, dated):
            raise not_a_date(text)


def _is_plausible(day: date, dated: Dated) -> bool:
    if dated.of_sales:
        return day.year in SALE_YEARS
    return day.year in OTHER_YEARS or (day.year == 9999 and dated.may_be_never)


def _require_plausible_years(read: dict[str, date], dated: Dated) -> None:
    for text, day in read.items():
        # A store that opened in the year 1 is open, as is one whose date is unknown.
        is_harmless = not dated.of_sales and (dated.may_be_never or day.year < OTHER_YEARS.start)
        if not is_harmless and not _is_plausible(day, dated):
            raise BadValue(
                text, f"which is not a plausible date: its year is {day.year}", call_it_missing(text)
            )


def _half_converted(read: dict[str, date]) -> BadValue | None:
    """Raises the fault if enough dates show it, and otherwise returns it."""
    as_text = {text: day for text, day in read.items() if _EITHER_WAY.fullmatch(text)}
    converted = {text: day for text, day in read.items() if text not in as_text}
    if not is_half_converted(as_text.values(), converted.values()):
        return None
    text, day = next((text, day) for text, day in converted.items() if can_swap(day))
    fault = BadValue(
        text,
        f"which may be {swapped(day)} with day and month swapped. The column mixes date cells, all up to the "
        f'12th, with text such as "{next(iter(as_text))}", all after the 12th. A spreadsheet does that to '
        "dates in another country's order",
        "Go back to the file as it was before a spreadsheet opened it, or write all its dates in one way, "
        "and give that as path",
    )
    if min(len(as_text), len(converted)) >= TELLING:
        raise fault
    return fault


def _sale_date_warning(read: dict[str, date], date_format: str | None) -> BadValue | None:
    if day := first_swapped(list(dict.fromkeys(read.values()))):
        return BadValue(
            next(text for text in read if read[text] == day),
            f"which was read as {day} and may be {swapped(day)}. The dates up to the 12th fit the others only "
            "with day and month swapped, as when a spreadsheet has converted half of them",
            "Compare them with the original file, and give that as path",
        )
    years = [text for text, day in read.items() if _YEAR.fullmatch(text) and date_format is None]
    # Running week numbers pass through the 1900s and 2000s too.
    if years and (len(years) > 25 or not all(1990 <= read[text].year <= 2040 for text in years)):
        return BadValue(
            years[0],
            "which was read as a year",
            'If it is, set  date_format = "%Y". If it counts weeks, name their origin, as in  '
            'date_format = "weeks since 1979-08-27"',
        )
    return None


def _formatted(text: str, date_format: str) -> date:
    # ISO dates cannot be misread, so files that have them can sit beside files that need the setting.
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and not date_format.startswith("%Y-"):
        return date.fromisoformat(text)
    return by_format(text, date_format)


def _is_day_first(days: list[str]) -> bool:
    matches = [match for day in days if (match := _EITHER_WAY.fullmatch(day))]
    day_first = [match for match in matches if int(match[1]) > 12]
    month_first = [match for match in matches if int(match[3]) > 12]
    if day_first and month_first:
        odd = min(day_first, month_first, key=len)[0]
        raise BadValue(
            odd[0], "with day and month the other way round from other rows", "Correct it, or set date_format"
        )
    unclear = [match for match in matches if int(match[1]) != int(match[3])]
    if unclear and not day_first and not month_first:
        mark, year = unclear[0][2], "%Y" if len(unclear[0][4]) == 4 else "%y"
        raise BadValue(
            unclear[0][0],
            "and no date in the column shows whether the day or the month comes first",
            f'Set  date_format = "%d{mark}%m{mark}{year}"  or  date_format = "%m{mark}%d{mark}{year}"',
        )
    return bool(day_first)


def _read(text: str, day_first: bool) -> date:
    if match := _EITHER_WAY.fullmatch(text):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return datetime.strptime(
            f"{day} {month} {match[4]}", "%d %m " + ("%Y" if len(match[4]) == 4 else "%y")
        ).date()
    text = re.sub(r"^(\d+)\.0+$", r"\1", text)
    if re.fullmatch(r"\d{4}-?W\d\d(-?\d)?", text):
        return date.fromisoformat(text)
    if re.fullmatch(r"\d{4}\.\d", text):
        # The middle of a year, a quarter, or October without its zero.
        raise ValueError(text)
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(
        r"(\d{4})(?:[/.-](\d{1,2})(?:[/.-](\d{1,2}))?)?", text
    ):
        # A part that is absent, 00 or 99 is unknown: the date is the first that it could be.
        year, *rest = (int(part or 0) for part in match.groups())
        return date(year, *(1 if part in (0, 99) else part for part in rest))
    if _SERIAL.fullmatch(text):
        return SPREADSHEET_EPOCH + timedelta(days=int(float(text)))
    if re.search(r"[A-Za-z]{3}", text):
        # dateutil fills what is absent from a default. Two defaults show what that was.
        first, second = (
            parser.parse(text, default=datetime(y, m, 1), dayfirst=True, ignoretz=True)
            for y, m in ((1904, 1), (1908, 3))
        )
        if first == second:
            return first.date()
    raise ValueError(text)
