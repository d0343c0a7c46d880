"""Drive times on data frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tradearea.api.frames import warn
from tradearea.errors import InputError
from tradearea.estimation.core.frames import checked
from tradearea.spatial.roads.graph import kilometres_of, minutes_of
from tradearea.spatial.roads.network import Network
from tradearea.spatial.roads.outlines import isochrones
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.loading import validated
from tradearea.study.roads import Isochrones

if TYPE_CHECKING:
    import geopandas


class Roads:
    """A road network, from `read_roads`. As the `distances` of a fit, it makes every distance a time in minutes."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def __repr__(self) -> str:
        return f"<Roads with {self._network.graph.n_junctions:,} junctions>"

    def drive_times(
        self,
        tracts: pd.DataFrame,
        stores: pd.DataFrame,
        *,
        radius: float | None = None,
        nearest: int | None = None,
    ) -> pd.DataFrame:
        """The quickest drive from each tract to each store that it can reach.

        Parameters
        ----------
        tracts, stores : DataFrame
            tract_id or store_id, lat and lon.
        radius : float, optional
            Only the drives of at most this many minutes.
        nearest : int, optional
            Only each tract's quickest drives, this many of them.

        Returns
        -------
        DataFrame
            tract_id, store_id, minutes and road_distance, each tract's nearest store first.
        """
        rule, network = validated(ChoiceRule, {"radius": radius, "nearest": nearest}), self._network
        tracts, stores = self._placed(tracts, "tract"), self._placed(stores, "store")
        tract, store, cost = network.trips(
            network.spots(tracts), network.spots(stores), rule.radius or np.inf, rule.nearest, "Set a radius."
        )
        found = pd.DataFrame(
            {
                "tract_id": tracts["tract_id"].array.take(tract),
                "store_id": stores["store_id"].array.take(store),
                "minutes": minutes_of(cost),
                "road_distance": network.length(1000 * kilometres_of(cost)),
            }
        ).sort_values(["tract_id", "minutes", "store_id"])
        return found.groupby("tract_id").head(rule.nearest or len(stores)).reset_index(drop=True)

    def isochrones(self, stores: pd.DataFrame, minutes: float | Sequence[float]) -> "geopandas.GeoDataFrame":
        """The land from which each store can be reached in time.

        Parameters
        ----------
        stores : DataFrame
            store_id, lat and lon.
        minutes : float or list
            One or more drive times.

        Returns
        -------
        GeoDataFrame
            store_id, minutes and a multipolygon in WGS 84, for each store that is near a road.
        """
        import geopandas

        times, stores = validated(Isochrones, {"minutes": minutes}).minutes, self._placed(stores, "store")
        found = isochrones(self._network, stores, times)
        return geopandas.GeoDataFrame(found[["store_id", "minutes", "geometry"]], crs="EPSG:4326")

    def _placed(self, places: pd.DataFrame, noun: str) -> pd.DataFrame:
        key = f"{noun}_id"
        if lacking := [name for name in (key, "lat", "lon") if name not in places]:
            raise InputError(f"{noun}s has no column {lacking[0]}. It needs {key}, lat and lon.")
        # Only the id and the place are read, so the other required columns are filled in.
        places = checked(places[[key, "lat", "lon"]].assign(chain="any", population=1), f"{noun}s")
        places = places[[key, "lat", "lon"]]
        if n_blank := int(places.isna().any(axis=1).sum()):
            warn(f"{n_blank:,} of the {noun}s have no location, and so no drive time.")
        warn(*self._network.warnings(places, noun))
        return places


def checked_distances(distances: pd.DataFrame | Roads | None, unit: str) -> pd.DataFrame | Network | None:
    if isinstance(distances, Roads):
        return replace(distances._network, unit=unit)
    return None if distances is None else checked(distances, "distances")


def network_for(distances: Roads | None, **places: pd.DataFrame) -> Network | None:
    """Where no table of distances will do. Warns of the places that are off the roads, each named by its noun."""
    if distances is None:
        return None
    if not isinstance(distances, Roads):
        raise InputError("distances must come from read_roads here, and cannot be a table.")
    for noun, frame in places.items():
        warn(*distances._network.warnings(frame.reindex(columns=[f"{noun}_id", "lat", "lon"]), noun))
    return distances._network
