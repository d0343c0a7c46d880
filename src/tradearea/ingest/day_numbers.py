"""Dates that are written as numbers: counts from an origin, years, and years with weeks."""

import re
from datetime import date, datetime, timedelta

from dateutil.relativedelta import relativedelta

from tradearea.ingest.values import BadValue, call_it_missing

SPREADSHEET_EPOCH = date(1899, 12, 30)
# 1980 to 2049. Stata's, SAS's and R's counts of the days up to 2039 are all smaller.
SPREADSHEET_DAYS = range(29_221, 54_789)
_SINCE = re.compile(r"(millisecond|second|day|week|month)s since (\d{4}-\d\d-\d\d)")
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE]\+?\d+)?")
_COUNTS = {
    "days since 1960-01-01": "Stata, SAS",
    "days since 1970-01-01": "R",
    "days since 1899-12-30": "spreadsheets",
    "weeks since 1979-08-27": "IRI",
    "months since 1960-01-01": "Stata",
    "seconds since 1970-01-01": "Unix",
    "seconds since 1960-01-01": "SAS",
    "milliseconds since 1970-01-01": "Unix",
    "milliseconds since 1960-01-01": "Stata",
    "%G%V": "year and week",
    "%Y%m": "year and month",
    "%y%m%d": "year, month and day",
}


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def by_format(text: str, date_format: str) -> date:
    """`date_format` is one of strptime's, or a count such as `days since 1960-01-01`."""
    if since := _SINCE.fullmatch(date_format):
        origin, unit, count = datetime.fromisoformat(since[2]), since[1], float(text)
        step = relativedelta(months=int(count)) if unit == "month" else timedelta(**{f"{unit}s": count})
        return (origin + step).date()
    if re.search("%[UWV]", date_format) and not re.search("%[aAuwdj]", date_format):
        # Without a weekday, strptime ignores the week and gives 1 January.
        date_format = date_format.replace("%Y", "%G") if "%V" in date_format else date_format
        text, date_format = f"{text} {0 if '%U' in date_format else 1}", f"{date_format} %w"
    return datetime.strptime(text, date_format).date()


def not_a_date(text: str) -> BadValue:
    """The fault of a number, with the settings under which it would be a date of our times."""
    readings = []
    for date_format, users in _COUNTS.items():
        try:
            day = by_format(text, date_format)
        except (ValueError, OverflowError):
            continue
        is_old_serial = users == "spreadsheets" and day.year >= 1920
        if 1975 <= day.year < 2050 or (is_old_serial and day.year < 2100):
            readings.append(f'"{date_format}" ({users}) gives {day}')
    if not readings:
        count = 'If it counts from a first day, name that, as in  date_format = "weeks since 2024-01-01".'
        return BadValue(text, "which is not a plausible date", f"{count} {call_it_missing(text)}")
    return BadValue(
        text,
        "which is not a plausible date",
        f"If it is a count or a code, say which: {'; '.join(readings)}. Set the right one, as in  "
        f"date_format = {readings[0].split(' (')[0]}",
    )
