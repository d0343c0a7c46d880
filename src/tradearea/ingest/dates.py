"""Reads dates as people spell them, and refuses to guess between day-first and month-first."""

import re
from datetime import date, datetime, timedelta

import pandas as pd
from dateutil import parser

from tradearea.ingest.values import UNKNOWN_NUMBER, BadValue, call_it_missing, without

_TIME = (
    r"[T ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([AaPp][Mm])? ?(Z|UTC|[+-][0-9]{2}(:?[0-9]{2})?)?$"
)
_EITHER_WAY = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def dates(text: pd.Series, date_format: str | None) -> pd.Series:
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
            bad = text[days == day].iloc[0]
            cause = (
                f'which does not fit date_format = "{date_format}"' if date_format else "which is not a date"
            )
            raise BadValue(bad, cause, call_it_missing(bad)) from None
    return days.astype(object).map(read)


def _formatted(text: str, date_format: str) -> date:
    # ISO dates cannot be misread, so files that have them can sit beside files that need the setting.
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and not date_format.startswith("%Y-"):
        return date.fromisoformat(text)
    return datetime.strptime(text, date_format).date()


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
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(
        r"(\d{4})(?:[/.-](\d{1,2})(?:[/.-](\d{1,2}))?)?", text
    ):
        # A part that is absent, 00 or 99 is unknown: the date is the first that it could be.
        year, *rest = (int(part or 0) for part in match.groups())
        return date(year, *(1 if part in (0, 99) else part for part in rest))
    if re.fullmatch(r"[1-6]\d{4}(\.\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(days=int(float(text)))
    if re.search(r"[A-Za-z]{3}", text):
        # dateutil fills what is absent from a default. Two defaults show what that was.
        first, second = (
            parser.parse(text, default=datetime(y, m, 1), dayfirst=True, ignoretz=True)
            for y, m in ((1904, 1), (1908, 3))
        )
        if first == second:
            return first.date()
    raise ValueError(text)
