"""The weeks in which each store is open, from its dates and the periods that list it."""

import re

import numpy as np
import pandas as pd

from tradearea.errors import InputError, listing, suggestion

_DESCRIPTION = ["store_id", "chain", "size", "lat", "lon"]


def open_weeks(
    stores: pd.DataFrame,
    monday: pd.Timestamp,
    n_weeks: int,
    period: object = None,
    chosen_by: str = "store_period under [shopping]",
) -> pd.DataFrame:
    """One row for each store and run of weeks in which it is open and unchanged. Week 0 starts on `monday`.

    A store counts in a week if it is open on any day of it. The stores' `period` is text, or missing.
    """
    stores = stores.reindex(columns=[*_DESCRIPTION, "period", "opened", "closed"]).astype({"size": float})
    if period is not None:
        periods = sorted(stores["period"].dropna().unique())
        if str(period) not in periods:
            raise InputError(f"store_period = {period}: no store has it. {suggestion(str(period), periods)}")
        stores = stores[stores["period"] == str(period)]

    def days(column: str) -> np.ndarray:
        dates = pd.to_datetime(stores[column]).to_numpy("datetime64[D]")
        return (dates - monday.to_datetime64().astype("datetime64[D]")) / np.timedelta64(1, "D")

    opened, closed = days("opened"), days("closed")
    first, last = _listed_weeks(stores["period"], monday, n_weeks, chosen_by)
    # fmax and fmin pass over a blank date.
    stores = stores.assign(
        first_week=np.fmax(first, np.floor(opened / 7)).astype(int),
        last_week=np.fmin(last, np.floor((closed - 1) / 7)).astype(int),
    )
    return _joined(stores[(stores["first_week"] <= stores["last_week"]) & ~(closed <= opened)])


def _listed_weeks(
    periods: pd.Series, monday: pd.Timestamp, n_weeks: int, chosen_by: str
) -> tuple[np.ndarray, np.ndarray]:
    """A week uses the latest period that has begun by its Monday, or else the earliest."""
    labels = sorted(periods.dropna().unique())
    if len(labels) <= 1:
        return np.zeros(len(periods)), np.full(len(periods), n_weeks - 1)
    starts = pd.Series({label: _first_day(label) for label in labels})
    if starts.isna().any() or starts.duplicated().any():
        raise InputError(
            f"The stores have several periods ({listing(labels)}), and it is not clear which weeks each covers. "
            f"Write them as years, months (2019-06) or dates, or choose one with {chosen_by}."
        )
    first = np.ceil((starts.sort_values() - monday).dt.days / 7).clip(0, n_weeks)
    first.iloc[0] = 0
    last = first.shift(-1, fill_value=n_weeks) - 1
    return periods.map(first).to_numpy(float), periods.map(last).to_numpy(float)


def _first_day(label: str) -> pd.Timestamp:
    found = re.fullmatch(r"((?:19|20)\d\d)(?:\.0|-(\d\d)(?:-(\d\d))?)?", label)
    text = found and "-".join(found.groups("01"))
    return pd.to_datetime(text or "", format="%Y-%m-%d", errors="coerce")


def _joined(stores: pd.DataFrame) -> pd.DataFrame:
    """A store that is the same in the next period is one row, so that it ends no household's span."""
    stores = stores.sort_values(["store_id", "first_week"])
    description = stores.groupby(_DESCRIPTION, dropna=False).ngroup()
    goes_on = (description == description.shift()) & (stores["first_week"] == stores["last_week"].shift() + 1)
    runs = dict.fromkeys([*_DESCRIPTION, "first_week"], "first") | {"last_week": "last"}
    return stores.groupby((~goes_on).cumsum()).agg(runs).reset_index(drop=True)
