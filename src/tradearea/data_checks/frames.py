"""The warnings that files would get, for data frames that reach the library directly."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from tradearea.data_checks.store_lists import duplicates_warning, owners_warning
from tradearea.data_checks.swapped_dates import first_swapped, swapped
from tradearea.data_checks.unknown_codes import NEVER_CODED, about_code, codes_among
from tradearea.study.inputs import INPUTS, InputSpec


def frame_warnings(frame: pd.DataFrame, name: str, used: Collection[str] = ()) -> list[str]:
    """`frame` is a checked input. Of the user's own columns, only those that are `used` are looked at."""
    spec, found = INPUTS[name], []
    for column in frame.columns.difference(list(NEVER_CODED)):
        rule = spec.columns.get(column)
        if rule and rule.kind == "date" and rule.required:
            found.append(_swapped(frame[column], name))
        elif (rule or column in used) and frame[column].dtype.kind in "iuf":
            found.append(_codes(frame, column, spec))
        elif not rule and column in used and pd.api.types.is_string_dtype(frame[column].dtype):
            found.append(_words_among_numbers(frame, column, spec))
    if name == "stores":
        stores = frame[frame["lat"].abs() + frame["lon"].abs() > 0]
        stores = stores.assign(owner=stores.get("owner", stores["chain"]), period=stores.get("period", 0))
        found += [duplicates_warning(stores), owners_warning(stores)]
    return [warning for warning in found if warning]


def _place(frame: pd.DataFrame, rows: np.ndarray, spec: InputSpec) -> str:
    first = frame.iloc[int(rows.argmax())]
    ids = [f"{column} {first[column]}" for column in spec.key or spec.named_by if column in frame]
    return ", ".join([f"In the {spec.name}", *ids])


def _codes(frame: pd.DataFrame, column: str, spec: InputSpec) -> str | None:
    values = frame[column].to_numpy(float, na_value=np.nan)
    codes = codes_among(*np.unique(values[np.isfinite(values)], return_counts=True), spec, column)
    if not codes:
        return None
    rows = np.isin(values, codes)
    about = about_code(_place(frame, rows, spec), column, values[rows][0], int(rows.sum()))
    return f"{about} If it is a code, replace it with NaN."


def _words_among_numbers(frame: pd.DataFrame, column: str, spec: InputSpec) -> str | None:
    """Such as the Census Bureau's `N` and `2,500-`, for which pandas reads a whole column as text."""
    numbers = pd.to_numeric(frame[column], errors="coerce")
    rows = (numbers.isna() & frame[column].notna()).to_numpy()
    if not rows.any() or numbers.nunique() < max(5, 4 * frame[column][rows].nunique()):
        return None
    return (
        f'{_place(frame, rows, spec)}: {column} is "{frame[column][rows].iloc[0]}", so the column is text, '
        "which a formula takes as labels. If it holds numbers, convert it, with NaN for unknown values."
    )


def _swapped(dates: pd.Series, name: str) -> str | None:
    if not (day := first_swapped(list(dates.dropna().drop_duplicates().dt.date.unique()))):
        return None
    return (
        f"In the {name}, {dates.name} {day} may be {swapped(day)}: the dates up to the 12th fit the others "
        "only with day and month swapped. Read the original file again, with one date format."
    )
