"""The H3 cells that cover an area known only by its tracts' points."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from h3.api import basic_int as h3

from tradearea import limits
from tradearea.errors import InputError
from tradearea.spatial.sphere import KM_PER_UNIT, nearest

FEWER_CELLS = "Lower resolution (each step is 7 times fewer cells) or within, or name a region."
# From this many coarse cells, their area foretells the count of fine ones to within a few percent.
_ENOUGH_TO_FORETELL = 1000


def cover(
    tracts: pd.DataFrame, wanted: np.ndarray, resolution: int, within: float, unit: str
) -> pd.DataFrame:
    """The cells whose centre is `within` of a tract, and whose nearest tract is a `wanted` one."""
    found = sorted(h3.get_res0_cells())
    for level in range(resolution + 1):
        places = _centres(found)
        to_any, closest = nearest(places, tracts, unit)
        inside = wanted[closest] & (to_any <= within)
        count = int(inside.sum())
        if level == resolution:
            break
        foretold = count * 7 ** (resolution - level)
        if count >= _ENOUGH_TO_FORETELL and foretold > 1.25 * limits.SITE_CELLS:
            limits.require(float(f"{foretold:.2g}"), limits.SITE_CELLS, "cells or so to rank", FEWER_CELLS)
        # No descendant's centre is further than this from the cell's own.
        slack = 1.5 * h3.average_hexagon_edge_length(level, "km") / KM_PER_UNIT[unit]
        to_wanted = to_any if wanted.all() else nearest(places, tracts[wanted], unit)[0]
        hopeful = places["cell"][to_wanted <= np.minimum(within, to_any + slack) + slack]
        found = [child for cell in hopeful.tolist() for child in h3.cell_to_children(cell)]
    limits.require(count, limits.SITE_CELLS, "cells to rank", FEWER_CELLS)
    if count == 0:
        raise InputError(
            f"No cell at resolution {resolution} has its centre within {within:g} {unit} of the tracts. "
            "Raise resolution or within."
        )
    return _with_names(places[inside])


def widest_radius(resolution: int, unit: str) -> float:
    """No point is further than this from the centre of its cell."""
    return 1.25 * h3.average_hexagon_edge_length(resolution, "km") / KM_PER_UNIT[unit]


def named(cells: Sequence[str]) -> pd.DataFrame:
    limits.require(len(cells), limits.SITE_CELLS, "cells to rank", "List fewer.")
    return _with_names(_centres(sorted({_number(cell) for cell in cells})))


def _number(cell: str) -> int:
    try:
        if h3.is_valid_cell(number := int(cell, 16)):
            return number
    except (ValueError, OverflowError):
        pass
    raise InputError(f'"{cell}" is not an H3 cell. Write one as in "872a1072cffffff".')


def _centres(cells: list[int]) -> pd.DataFrame:
    lat, lon = np.array(list(map(h3.cell_to_latlng, cells))).reshape(-1, 2).T
    return pd.DataFrame({"cell": np.array(cells, np.uint64), "lat": lat, "lon": lon})


def _with_names(places: pd.DataFrame) -> pd.DataFrame:
    return places.assign(cell=[f"{cell:x}" for cell in places["cell"].tolist()]).reset_index(drop=True)
