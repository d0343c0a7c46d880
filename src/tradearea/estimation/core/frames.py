"""Checks data frames that reach the library directly, by the rules that files are checked by."""

import numpy as np
import pandas as pd

from tradearea.data_checks.unknown_codes import CENSUS_NUMBERS
from tradearea.errors import InputError, suggestion
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.spatial.projection import WGS84, centroids, to_lat_lon
from tradearea.study.inputs import INPUTS, OTHER_YEARS, SALE_YEARS, InputSpec


def checked(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A copy with text ids, numeric amounts, `lat` and `lon`, and no repeated row."""
    spec = INPUTS[name]
    frame = pd.DataFrame(_with_lat_lon(frame)).reset_index(drop=True).rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"The {name} have two columns {frame.columns[frame.columns.duplicated()][0]}.")
    required = [column for column, rule in spec.columns.items() if rule.required]
    for column in required + (["lat", "lon"] if spec.location == "required" else []):
        if column not in frame:
            hint = suggestion(column, frame.columns)
            raise InputError(f"The {name} have no column {column}. Rename one. {hint}")
    if frame.empty:
        raise InputError(f"The {name} have no rows.")
    for column in frame.columns.difference(list(spec.columns)):
        if frame[column].dtype.kind in "if" and (unknown := frame[column].isin(CENSUS_NUMBERS)).any():
            frame[column] = frame[column].mask(unknown)
    for column, rule in spec.columns.items():
        if column not in frame:
            continue
        if rule.never_blank and frame[column].isna().any():
            row = int(frame[column].isna().to_numpy().argmax())
            raise InputError(
                f"{column} is blank at position {row} of the {name}. Fill it in or drop the row."
            )
        if rule.kind in ("id", "label"):
            frame[column] = frame[column].convert_dtypes().astype(str)
        elif rule.kind == "number":
            frame[column] = _numbers(frame, column, spec)
        elif rule.kind == "boolean":
            truths = frame[column].map({True: True, False: False}).astype("boolean")
            frame[column] = _converted(frame, column, spec, truths, "is not True or False")
        elif rule.kind == "date":
            frame[column] = _dates(frame, column, spec)
    frame = frame.drop_duplicates().reset_index(drop=True)
    key = [column for column in spec.key if column in frame]
    if key and (repeated := frame.duplicated(key)).any():
        ids = ", ".join(f"{column} {frame[column][repeated].iloc[0]}" for column in key)
        raise InputError(f"The {name} have {ids} twice, with different values. Keep one row.")
    return frame


def _with_lat_lon(frame: pd.DataFrame) -> pd.DataFrame:
    if "geometry" not in frame or not hasattr(frame, "crs"):
        return frame
    if "lat" in frame and "lon" in frame:
        return frame.drop(columns="geometry")
    x, y = centroids(frame["geometry"].to_numpy(), frame.crs is None or frame.crs.is_geographic)
    lat, lon = to_lat_lon(x, y, frame.crs.to_wkt() if frame.crs else WGS84)
    return frame.drop(columns="geometry").assign(lat=lat, lon=lon)


def _numbers(frame: pd.DataFrame, column: str, spec: InputSpec) -> np.ndarray:
    values = pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
    faults = {
        "is not a number": ~np.isfinite(values) & frame[column].notna().to_numpy(),
        "is negative": (values < 0) & spec.columns[column].non_negative,
        "is not on Earth; are lat and lon swapped?": np.abs(values)
        > {"lat": 90, "lon": 180}.get(column, np.inf),
    }
    unknown = np.isin(values, CENSUS_NUMBERS)
    for cause, faulty in faults.items():
        _refuse(frame, column, spec, faulty & ~unknown, cause)
    return np.where(unknown, np.nan, values)


def _dates(frame: pd.DataFrame, column: str, spec: InputSpec) -> pd.Series:
    text = frame[column].astype(str)
    days = pd.to_datetime(text, errors="coerce", format="ISO8601")
    _converted(frame, column, spec, days, "is not a date such as 2019-06-30")
    if spec.columns[column].required:
        implausible = days.notna() & ~days.dt.year.isin(SALE_YEARS)
    else:
        implausible = text.str.fullmatch(r"[0-9]{4}(\.0)?") & ~days.dt.year.isin([*OTHER_YEARS, 9999])
    # pandas.to_datetime takes a number for nanoseconds since 1970.
    implausible |= text.str.match(r"1970-01-01 00:[0-9:]{5}\.0*[1-9]")
    cause = (
        "is not a plausible date. If it counts days or weeks, give pandas.to_datetime its unit and origin."
    )
    _refuse(frame, column, spec, implausible.to_numpy(bool), cause)
    return days


def _converted(frame: pd.DataFrame, column: str, spec: InputSpec, values: pd.Series, cause: str) -> pd.Series:
    _refuse(frame, column, spec, (values.isna() & frame[column].notna()).to_numpy(), cause)
    return values


def _refuse(frame: pd.DataFrame, column: str, spec: InputSpec, faulty: np.ndarray, cause: str) -> None:
    if faulty.any() and spec.named_by:
        row = int(faulty.argmax())
        raise InputError(f"In the {spec.name}, position {row}: {column} {frame[column].iloc[row]} {cause}")
    if faulty.any():
        noun = spec.key[0].removesuffix("_id")
        place, value = point_to(frame, noun, faulty), first_row(frame, noun, faulty)[column]
        raise InputError(f"In the {spec.name}, {place}: {column} {value} {cause}")
