"""H3 cells."""

from itertools import repeat

import numpy as np
import pandas as pd
from h3.api import basic_int as h3

_ORDER_RESOLUTION = 7


def cells(places: pd.DataFrame, resolution: int) -> np.ndarray:
    found = map(h3.latlng_to_cell, places["lat"].tolist(), places["lon"].tolist(), repeat(resolution))
    return np.fromiter(found, np.uint64, len(places))


def in_cell_order(places: pd.DataFrame, id_column: str) -> pd.DataFrame:
    """Neighbours end up close in memory, and the order of the user's rows stops mattering."""
    by_id = places.sort_values(id_column, kind="stable")
    return by_id.iloc[np.argsort(cells(by_id, _ORDER_RESOLUTION), kind="stable")].reset_index(drop=True)
