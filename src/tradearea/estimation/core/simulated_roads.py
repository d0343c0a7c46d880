"""Invented roads for a simulated region: a bent grid, cut by a river that has few bridges."""

import json

import numpy as np
import pandas as pd

# In degrees: about a mile and a tenth.
_STEP = np.array([0.02, 0.016])
_MAIN_EVERY, _BRIDGE_EVERY = 10, 40
_MPH = {"primary": 45, "residential": 30}


def simulate_roads(places: pd.DataFrame) -> str:
    """A GeoJSON layer of lines with a `class` and a `speed` in mph. The river runs through the densest town."""
    at = places[["lon", "lat"]].to_numpy(float)
    low, high = np.floor(at.min(axis=0) / _STEP) - 1, np.ceil(at.max(axis=0) / _STEP) + 2
    column, row = np.meshgrid(*(np.arange(a, b) for a, b in zip(low, high, strict=True)))
    points = np.stack([column + 0.4 * np.sin(row / 5), row + 0.4 * np.sin(column / 7)], axis=-1) * _STEP
    cells, counts = np.unique(np.rint(at / _STEP / 5), axis=0, return_counts=True)
    town = 5 * cells[counts.argmax()]
    is_east = column > town[0] + 0.5 + 4 * np.sin((row - town[1]) / 9)

    features = []
    for across, lines, banks, numbers in (
        (True, points, is_east, row[:, 0] - town[1]),
        (False, points.swapaxes(0, 1), is_east.T, column[0] - town[0]),
    ):
        for line, bank, number in zip(lines, banks, numbers, strict=True):
            kind = "residential" if number % _MAIN_EVERY else "primary"
            has_bridge = across and number % _BRIDGE_EVERY == _MAIN_EVERY
            pieces = [line] if has_bridge else np.split(line, np.flatnonzero(np.diff(bank)) + 1)
            shape = {
                "type": "MultiLineString",
                "coordinates": [p.round(3).tolist() for p in pieces if len(p) > 1],
            }
            features.append(
                {"type": "Feature", "properties": {"class": kind, "speed": _MPH[kind]}, "geometry": shape}
            )
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
