"""A road graph with the settings that places are put on it by."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tradearea import limits
from tradearea.errors import InputError, counted, listing
from tradearea.spatial.roads.build import LARGE
from tradearea.spatial.roads.graph import METRES_PER_DEGREE, Graph
from tradearea.spatial.roads.search import Trips, joined, search
from tradearea.spatial.roads.snapping import Spots, snap
from tradearea.spatial.sphere import KM_PER_UNIT
from tradearea.study.workers import Workers

MAX_SNAP_METRES = 2000.0
# A trip leaves out the gap between a place and its road. A longer gap is warned of, and so is this short a one
# if it is beyond the edge of the file, where the nearer roads are missing.
_FAR_METRES, _OUTSIDE_METRES = 1000.0, 250.0
OFF_FILE, OFF_ROAD, CUT_OFF, FAR = "outside the road file", "no road in reach", "cut off", "far from its road"


@dataclass(frozen=True)
class Network:
    graph: Graph
    # That of lengths in messages and tables.
    unit: str = "mi"
    snap_metres: float = MAX_SNAP_METRES
    workers: Workers = field(default_factory=Workers)

    def spots(self, places: pd.DataFrame) -> Spots:
        return snap(self.graph, places, self.snap_metres)

    def length(self, metres: float | np.ndarray) -> float | np.ndarray:
        return metres / 1000 / KM_PER_UNIT[self.unit]

    def search(
        self,
        sources: Spots,
        targets: Spots,
        minutes: float | np.ndarray,
        most: int | None = None,
        backwards: bool = False,
    ) -> Generator[Trips, None, None]:
        return search(self.graph, sources, targets, minutes, most, backwards, self.workers)

    def trips(
        self, origins: Spots, destinations: Spots, minutes: float, most: int | None = None, remedy: str = ""
    ) -> Trips:
        """(origin, destination, cost) of every trip within `minutes`, or of each origin's `most` quickest."""
        if most is not None and most < len(destinations):
            return gathered(self.search(origins, destinations, minutes, most), remedy)
        if len(origins) <= len(destinations):
            return gathered(self.search(origins, destinations, minutes), remedy)
        destination, origin, cost = gathered(
            self.search(destinations, origins, minutes, backwards=True), remedy
        )
        return origin, destination, cost

    def faults(self, places: pd.DataFrame, spots: Spots) -> np.ndarray:
        """What is wrong with each place's position on the roads, or an empty string."""
        graph, (west, south, east, north) = self.graph, self.graph.bounds
        lon, lat = (places[name].to_numpy(float, na_value=np.nan) for name in ("lon", "lat"))
        across = (lon - lon.clip(west, east)) * np.cos(np.radians(lat))
        is_outside = np.hypot(across, lat - lat.clip(south, north)) * METRES_PER_DEGREE > _OUTSIDE_METRES
        is_lost, part = spots.link < 0, graph.part[spots.link]
        is_island = (part != graph.part_sizes.argmax()) & (graph.part_sizes[part] < LARGE)
        return np.select(
            [
                is_lost & is_outside,
                is_lost,
                is_island | spots.is_stray,
                is_outside | (spots.gap > _FAR_METRES),
            ],
            [OFF_FILE, OFF_ROAD, CUT_OFF, FAR],
            "",
        )

    def warnings(self, places: pd.DataFrame, noun: str, most_lost: float = 1 / 3) -> list[str]:
        """Counts the places with each fault. Refuses them if a share above `most_lost` has no road."""
        key = f"{noun}_id"
        places = places[[key, "lat", "lon"]].dropna().drop_duplicates()
        spots = self.spots(places)
        faults, reach = self.faults(places, spots), f"{self.length(self.snap_metres):.3g} {self.unit}"
        words = {
            OFF_FILE: "outside the road file, with no drive time. Use a file that covers the study, with a margin",
            OFF_ROAD: f"more than {reach} from any road, with no drive time. Check the locations and that the road "
            "file covers them, or raise max_snap",
            CUT_OFF: "on an island or other roads that are cut off from the rest, with drive times only along "
            "those. Check that the road file has the bridge or car ferry",
            FAR: f"more than {self.length(_FAR_METRES):.3g} {self.unit} from a road or beyond the edge of the road "
            "file. Drive times start from the nearest road, and leave out the gap",
        }
        found = [
            f"{counted(len(ids), noun)} of {len(places):,} ({listing(sorted(ids), 3)}) "
            f"{'is' if len(ids) == 1 else 'are'} {text}."
            for fault, text in words.items()
            if len(ids := places[key][faults == fault])
        ]
        if len(places) and ((lost := (spots.link < 0).mean()) > most_lost + 1e-9 or lost == 1):
            west, south, east, north = self.graph.bounds
            raise InputError(
                f"{' '.join(found[:2])} The roads lie between latitudes {south:.2f} and {north:.2f}, and longitudes "
                f"{west:.2f} and {east:.2f}."
            )
        return found


def gathered(found: Generator[Trips, None, None], remedy: str) -> Trips:
    parts, n = [], 0
    with closing(found):
        for part in found:
            parts.append(part)
            limits.require(n := n + len(part[0]), limits.PAIRS, "or more drive times", remedy)
    return joined(parts)
