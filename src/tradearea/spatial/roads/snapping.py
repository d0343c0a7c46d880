"""Where on the roads each place is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.cython_ext.roads import nearest_segments
from tradearea.spatial.roads.graph import CELLS_PER_DEGREE, LONGEST_METRES, METRES_PER_DEGREE, Graph

# A scrap of road that is cut off, such as a car park with no mapped entrance, is passed over if the network is
# at most this much farther away. Beyond that the place stays where it is: it may be on an island.
_DETOUR_METRES = 250.0


@dataclass(frozen=True)
class Spots:
    """By place: its link or -1, the fraction of the way along it, the metres to it, and whether it is cut off."""

    link: np.ndarray
    along: np.ndarray
    gap: np.ndarray
    is_stray: np.ndarray

    def __len__(self) -> int:
        return len(self.link)

    def __getitem__(self, rows: np.ndarray | slice) -> "Spots":
        return Spots(self.link[rows], self.along[rows], self.gap[rows], self.is_stray[rows])


def snap(graph: Graph, places: pd.DataFrame, most_metres: float) -> Spots:
    lon, lat = (places[name].to_numpy(float, na_value=np.nan) for name in ("lon", "lat"))
    rows = np.flatnonzero((np.abs(lon) <= 360) & (np.abs(lat) <= 90))
    where = ((lon[rows] + 180) % 360 - 180, lat[rows])
    lengths = (LONGEST_METRES / METRES_PER_DEGREE, most_metres / METRES_PER_DEGREE)
    core = nearest_segments(
        graph.points, graph.core_cells, graph.core_segments, *where, CELLS_PER_DEGREE, *lengths
    )
    stray = nearest_segments(
        graph.points, graph.stray_cells, graph.stray_segments, *where, CELLS_PER_DEGREE, *lengths
    )
    is_stray = stray[2] + _DETOUR_METRES / METRES_PER_DEGREE < core[2]
    segment, share, gap = (np.where(is_stray, *both) for both in zip(stray, core, strict=True))
    n = len(places)
    spots = Spots(np.full(n, -1), np.zeros(n), np.full(n, np.inf), np.zeros(n, bool))
    spots.link[rows], spots.gap[rows] = graph.link_of(segment), gap * METRES_PER_DEGREE
    spots.along[rows] = graph.along[segment] * (1 - share) + graph.along[segment + 1] * share
    spots.is_stray[rows] = is_stray
    return spots
