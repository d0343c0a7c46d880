"""Periods: their order, the days that they cover, and the rows of stores or tracts that belong to one."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.rows import point_to

# The first day, and the day after the last.
Span = tuple[pd.Timestamp, pd.Timestamp]
# Year first, then numbers: 2019, FY2019, 2019Q4, 2019-06-30. These sort in time order.
_DATED = re.compile(r"[A-Za-z ]*\d{4}([-/ _]*[QHMWqhmw]?\d{1,2}){0,2}")
_CALENDAR = re.compile(r"((?:19|20|21)\d\d)(?:[-/ _]*(?:([QHM])(\d{1,2})|(\d\d)))?", re.IGNORECASE)
_MONTHS = {"Q": 3, "H": 6, "M": 1}


def period_labels(table: pd.DataFrame, noun: str = "store") -> pd.Series | None:
    """Each row's period as text, or None if the table has no periods."""
    if "period" not in table or table["period"].isna().all():
        return None
    if (blank := table["period"].isna().to_numpy()).any():
        raise InputError(
            f"{point_to(table, noun, blank)}: period is blank, and other {noun}s have one. Fill it in."
        )
    # convert_dtypes, so that 2019.0 reads 2019.
    return table["period"].convert_dtypes().astype(str)


def in_order(labels: Sequence[str], remedy: str = "Set period under the model.") -> list[str]:
    """The distinct periods, earliest first."""
    periods = list(dict.fromkeys(labels))
    if not pd.to_numeric(pd.Series(periods), errors="coerce").isna().any():
        return sorted(periods, key=float)
    if len(periods) > 1 and not all(map(_DATED.fullmatch, periods)):
        raise InputError(f"It is not clear which of {listing(sorted(periods))} is the latest. {remedy}")
    return sorted(periods, key=lambda label: [int(n) for n in re.findall(r"\d+", label)])


def require_period(period: object, labels: pd.Series) -> str:
    if str(period) not in (known := sorted(labels.unique())):
        raise InputError(f"No store has period {period}. {suggestion(str(period), known)}")
    return str(period)


def in_period(stores: pd.DataFrame, period: object) -> pd.DataFrame:
    """The stores of one period: the latest unless it is given."""
    if (labels := period_labels(stores)) is None:
        if period is not None:
            raise InputError(f"period = {period} is set, and the stores have no period column. Remove it.")
        return stores
    return stores[
        labels == (in_order(labels.unique())[-1] if period is None else require_period(period, labels))
    ]


def has_periods(tracts: pd.DataFrame, period: str | None) -> bool:
    """Whether the tracts' periods are to be matched to this one of the stores. A note of each tract's census is not."""
    if "period" not in tracts or tracts["period"].nunique() < 2:
        return False
    return bool(
        tracts["tract_id"].duplicated().any()
        or (tracts["period"].convert_dtypes().astype(str) == period).any()
    )


def period_of(stores: pd.DataFrame) -> str | None:
    """Of stores that are all of one period."""
    labels = period_labels(stores.iloc[:1])
    return None if labels is None else labels.iloc[0]


def tracts_in(tracts: pd.DataFrame, period: str | None) -> pd.DataFrame:
    """The tracts of a period of the stores, or the latest ones if the stores have no periods."""
    if not has_periods(tracts, period) or (labels := period_labels(tracts, "tract")) is None:
        return tracts
    period = period or in_order(labels.unique(), "Keep one with  where  under [inputs.tracts].")[-1]
    if not (labels == period).any():
        raise InputError(
            f"The stores have the period {period}, and the tracts have only {listing(sorted(labels.unique()))}. Add "
            "tracts for it, or keep one period of tracts, which then serves for all."
        )
    return tracts[labels == period]


def spans(periods: Sequence[str], known: Sequence[str]) -> list[Span] | None:
    """The days of each period, or None if its name does not tell. A date begins a period, and the next of the
    `known` dates ends it."""
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d", label) for label in known) and len(known) > 1:
        days = sorted(map(pd.Timestamp, known))
        # The shortest gap, since a period may be missing between two others.
        months = min(12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(days))
        is_monthly = len({day.day for day in days}) == 1
        length = pd.DateOffset(months=months) if is_monthly else min(b - a for a, b in pairwise(days))
        return [(day, day + length) for day in map(pd.Timestamp, periods)]
    found = [_calendar_span(label) for label in periods]
    return [span for span in found if span] if all(found) else None


def _calendar_span(label: str) -> Span | None:
    if not (parts := _CALENDAR.fullmatch(label)):
        return None
    year, letter, number, month = parts.groups()
    months = _MONTHS[letter.upper()] if letter else 1 if month else 12
    if not 0 <= (before := (int(number or month or 1) - 1) * months) < 12:
        return None
    first = pd.Timestamp(int(year), before + 1, 1)
    return first, first + pd.DateOffset(months=months)


def chosen_periods(stores: pd.DataFrame, wanted: Sequence[object] | str, key: str = "periods") -> list[str]:
    """The periods that `key` names, or all of them, earliest first. Undated ones stay in the order given."""
    if (labels := period_labels(stores)) is None:
        raise InputError(
            f"{key} is set, and the stores have no period column. Give each store a row for each period, or take it "
            """from the files' names:  compute = { period = "regexp_extract(source_file, '[0-9]{4}')" }."""
        )
    if isinstance(wanted, str):
        periods = in_order(labels.unique(), "List them under periods, earliest first.")
        if len(periods) == 1:
            raise InputError(f"The stores have only the period {periods[0]}. Add another, or remove {key}.")
    else:
        periods = [require_period(period, labels) for period in wanted]
        if all(label.isdigit() or _DATED.fullmatch(label) for label in periods):
            periods = in_order(periods)
    if days := spans(periods, labels.unique()):
        timed = sorted(zip(days, periods, strict=True))
        for ((_, end), first), ((start, _), second) in pairwise(timed):
            if start < end:
                raise InputError(
                    f"The periods {first} and {second} overlap, so the same sales would count twice. List periods "
                    f"that do not under {key}."
                )
    return periods


def windows(stores: pd.DataFrame, period: str, known: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """When each store opens and closes, as shares of the period from 0 to 1. Both are equal if it is never open."""
    dates = stores.reindex(columns=["opened", "closed"]).apply(pd.to_datetime)
    if dates.isna().all(axis=None):
        return np.zeros(len(stores)), np.ones(len(stores))
    if not (days := spans([period], known)):
        raise InputError(
            f"Stores have opened or closed dates, and it is not clear which days the period {period} covers. Name "
            "periods as in 2019, 2019H1, 2019Q4 or 2019-06, or by their first days, as in 2019-07-01."
        )
    [(first, end)] = days
    opens, closes = (
        ((dates[column] - first) / (end - first)).fillna(blank).clip(0, 1).to_numpy(float)
        for column, blank in (("opened", 0.0), ("closed", 1.0))
    )
    revenue = stores.reindex(columns=["revenue"])["revenue"].to_numpy(float, na_value=np.nan)
    if (shut := (closes <= opens) & (revenue > 0)).any():
        raise InputError(
            f"{point_to(stores, 'store', shut)}: it has revenue in {period}, and by its opened and closed dates it was "
            "not open then. A store is open from the first date up to the day before the second. Correct the dates, "
            "or blank the revenue."
        )
    return opens, np.maximum(opens, closes)
