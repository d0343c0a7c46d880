"""H3 cells."""

import numpy as np
import pandas as pd
from h3.api import basic_int as h3

_ORDER_RESOLUTION = 7


def cells(places: pd.DataFrame, resolution: int) -> np.ndarray:
    points = zip(places["lat"].tolist(), places["lon"].tolist(), strict=True)
    return np.array([h3.latlng_to_cell(lat, lon, resolution) for lat, lon in points], dtype=np.uint64)


def in_cell_order(places: pd.DataFrame, id_column: str) -> pd.DataFrame:
    """Neighbours end up close in memory, and the order of the user's rows stops mattering."""
    by_id = places.sort_values(id_column, kind="stable")
    return by_id.iloc[np.argsort(cells(by_id, _ORDER_RESOLUTION), kind="stable")].reset_index(drop=True)
