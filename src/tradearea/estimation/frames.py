"""Checks data frames that reach the library directly, by the rules that files are checked by."""

import numpy as np
import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.estimation.rows import first_row, point_to
from tradearea.spatial.projection import WGS84, centroids, to_lat_lon
from tradearea.study.inputs import INPUTS, InputSpec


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
            days = pd.to_datetime(frame[column].astype(str), errors="coerce", format="ISO8601")
            frame[column] = _converted(frame, column, spec, days, "is not a date such as 2019-06-30")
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
    for cause, faulty in faults.items():
        _refuse(frame, column, spec, faulty, cause)
    return values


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
