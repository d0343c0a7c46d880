"""Trade areas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.errors import InputError
from tradearea.study.loading import validated
from tradearea.study.trade_areas import TradeAreas

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class TradeAreaTables:
    """The stores' trade areas.

    Attributes
    ----------
    tracts : DataFrame
        One row for each store and tract of its area, in the order in which they were taken.
    stores : DataFrame
        One row for each store: the area's people, revenue and reach.
    polygons : GeoDataFrame or None
        `stores` with converged, borrowed_from and each area's outline; None with `polygons=False`.
    """

    tracts: pd.DataFrame
    stores: pd.DataFrame
    polygons: "GeoDataFrame | None"


class TradeAreaMethods(FitBase):
    def trade_areas(self, share: float = 0.80, **settings: Any) -> TradeAreaTables:
        """The tracts that give each store `share` of its revenue.

        Parameters
        ----------
        share : float
            The share of a store's revenue that its area must give it.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        TradeAreaTables
            The areas' `tracts`, their totals in `stores`, and their `polygons`.

        Other Parameters
        ----------------
        order : {"revenue", "distance", "share"}
            Which tracts come first: those that spend most at the store, are nearest, or spend the highest
            share of their budget there.
        stores, chain, owner : str or list of str, optional
            One of these chooses the stores. The default is every store.
        polygons : bool, default True
            Whether to draw the outlines, which take most of the time.
        cell_radius : float, optional
            How far an outline goes from a tract's point. The default is 5 miles or 8 kilometres.
        """
        # The libraries for geometry are slow to load.
        from geopandas import GeoDataFrame

        from tradearea.competition.trade_areas import trade_areas

        if "model" in settings:
            raise InputError("model belongs to study files. Call trade_areas on each fit instead.")
        found = trade_areas(self._flows, validated(TradeAreas, {"share": share, **settings}), self._data.unit)
        if found.caution:
            warn(found.caution)
        if found.polygons is None:
            return TradeAreaTables(found.tracts, found.stores, None)
        layer = found.stores.assign(**self._fitted.estimate.basis())
        shapes = GeoDataFrame(layer, geometry=found.polygons["geometry"].tolist(), crs="EPSG:4326")
        return TradeAreaTables(found.tracts, found.stores, shapes)
