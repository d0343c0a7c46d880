"""Finds coordinates that are on Earth and still wrong, from how stores and tracts sit together."""

import numpy as np
import pandas as pd

from tradearea.spatial.sphere import nearest

_FAR_KM = 300.0
_NEAR_KM = 30.0


def misplaced(places: pd.DataFrame, others: pd.DataFrame) -> tuple[np.ndarray, str] | None:
    """The places far from all `others` that one common slip would explain, and that slip."""
    far = nearest(places, others, "km")[0] > _FAR_KM
    if not far.any():
        return None
    lat, lon = places["lat"][far], places["lon"][far]
    slips = {"swapped": {"lat": lon, "lon": lat}, "sign": {"lat": lat, "lon": -lon}}
    for slip, corrected in slips.items():
        explained = nearest(pd.DataFrame(corrected), others, "km")[0] < _NEAR_KM
        # Among many far places, such as a national census against one state's tracts, a few match by chance.
        if explained.mean() >= 0.5:
            faulty = far.copy()
            faulty[far] = explained
            return faulty, slip
    return (far, "apart") if far.all() else None
