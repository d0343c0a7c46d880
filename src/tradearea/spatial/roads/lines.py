"""The ways of a GIS line layer. Lines meet wherever they share a vertex, and nowhere else."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.spatial.projection import to_lat_lon
from tradearea.spatial.roads.graph import DEGREES, wrapped
from tradearea.spatial.roads.profile import has_frontage, main_class
from tradearea.spatial.roads.ways import ROAD, Ways, require_few_enough

COLUMNS = ("speed", "class", "oneway")
_DIRECTIONS = {
    **dict.fromkeys(("", "no", "n", "0", "false", "b", "both"), (1, 1)),
    **dict.fromkeys(("yes", "y", "1", "true", "f", "ft"), (1, 0)),
    **dict.fromkeys(("-1", "reverse", "t", "tf"), (0, 1)),
}
_FASTEST = 250.0
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def line_ways(
    layer: pd.DataFrame,
    shapes: np.ndarray,
    crs: str | int,
    label: str,
    speeds: Mapping[str, float],
    kmh: float,
) -> Ways:
    """`layer` has any of COLUMNS. Its speeds are in units of `kmh` km/h, and `speeds`, by class, in km/h."""
    is_absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if (odd := ~is_absent & ~np.isin(shapely.get_type_id(shapes), _LINES)).any():
        raise InputError(f"{_rows(label, odd)}: a {shapes[odd][0].geom_type}, where a road must be a line.")
    kind = _text(layer, "class")
    roads = np.zeros(len(layer), ROAD)
    roads["speed"] = _speeds(layer, kind, label, speeds, kmh, ~is_absent)[:, None] * _directions(layer, label)
    codes, names = pd.factorize(kind.str.lower())
    roads["main_class"] = np.array([main_class(name) for name in names], int)[codes]
    roads["has_frontage"] = np.array([has_frontage(name) for name in names], bool)[codes]

    rows = np.flatnonzero(~is_absent & roads["speed"].any(axis=1))
    if not len(rows):
        raise InputError(f"{label} has no line with a speed above 0.")
    require_few_enough(int(shapely.get_num_coordinates(shapes[rows]).sum()))
    lines, row = shapely.get_parts(shapes[rows], return_index=True)
    lines, row = lines[~shapely.is_empty(lines)], row[~shapely.is_empty(lines)]
    xy, line = shapely.get_coordinates(lines, return_index=True)
    lat, lon = to_lat_lon(xy[:, 0], xy[:, 1], crs)
    if (off := ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))).any():
        raise InputError(
            f"{_rows(label, np.isin(np.arange(len(layer)), rows[row[line[off]]]))}: not on Earth. If the "
            'coordinates are not degrees, name their system, as in  crs = "EPSG:27700"  under [inputs.roads].'
        )
    points = np.rint(np.c_[wrapped(lon), lat] / DEGREES).astype(np.int32)
    # A vertex that is repeated would look like a junction.
    kept = np.r_[True, (np.diff(points, axis=0) != 0).any(axis=1) | (np.diff(line) != 0)]
    sizes = np.bincount(line[kept], minlength=len(lines))
    points = points[kept & (sizes > 1)[line]]
    lost = [f"{_rows(label, is_absent)}: no line, so left out."] if is_absent.any() else []
    nodes = points[:, 1].astype(np.int64) << 32 | points[:, 0].view(np.uint32)
    return Ways(roads[rows[row]][sizes > 1], sizes[sizes > 1], nodes, points, warnings=lost)


def _speeds(
    layer: pd.DataFrame,
    kind: pd.Series,
    label: str,
    speeds: Mapping[str, float],
    kmh: float,
    used: np.ndarray,
) -> np.ndarray:
    text = _text(layer, "speed")
    own = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan) * kmh
    if (odd := (text != "").to_numpy() & ~((own >= 0) & (own <= _FASTEST))).any():
        raise InputError(
            f'{_rows(label, odd)}: the speed is "{text[odd].iloc[0]}". It must be a number from 0, for a closed '
            f"road, to {_FASTEST / kmh:.0f}. Correct it, or check speed_unit under [inputs.roads]."
        )
    if unknown := [name for name in speeds if name not in set(kind)]:
        hint = (
            suggestion(unknown[0], sorted(set(kind) - {""}))
            if "class" in layer
            else "It has no column class."
        )
        raise InputError(f'speeds names the class "{unknown[0]}", which no road of {label} has. {hint}')
    speed = np.fmin(own, kind.map(speeds).to_numpy(float, na_value=np.nan))
    if (blank := used & np.isnan(speed)).any():
        classes = sorted(set(kind[blank]) - {""})
        raise InputError(
            f"{_rows(label, blank)}: no speed{f', in the classes {listing(classes)}' if classes else ''}. Under "
            '[inputs.roads], name its column, as in  columns = { speed = "MPH" }, or give one for each class, as in  '
            'columns = { class = "MTFCC" }  and  speeds = { S1100 = 60, S1400 = 25 }.'
        )
    return np.nan_to_num(speed)


def _directions(layer: pd.DataFrame, label: str) -> np.ndarray:
    codes, values = pd.factorize(_text(layer, "oneway").str.lower())
    if unknown := [value for value in values if value not in _DIRECTIONS]:
        raise InputError(
            f'{_rows(label, codes == values.get_loc(unknown[0]))}: oneway is "{unknown[0]}". Use yes for the way '
            "that the line is drawn, -1 for the other way, and no or a blank for both."
        )
    return np.array([_DIRECTIONS[value] for value in values]).reshape(-1, 2)[codes]


def _text(layer: pd.DataFrame, column: str) -> pd.Series:
    values = layer[column] if column in layer else pd.Series("", layer.index)
    return values.convert_dtypes().astype("str").fillna("").str.strip()


def _rows(label: str, faulty: np.ndarray) -> str:
    others = f" and {counted(int(faulty.sum()) - 1, 'other')}" if faulty.sum() > 1 else ""
    return f"{label}, feature {int(faulty.argmax()) + 1:,}{others}"
