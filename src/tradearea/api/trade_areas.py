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
    #: One row for each store and tract of its area, in the order in which they were taken.
    tracts: pd.DataFrame
    #: One row for each store: the area's people, revenue and reach.
    stores: pd.DataFrame
    #: `stores` with converged, borrowed_from and each area's outline; None with `polygons=False`.
    polygons: "GeoDataFrame | None"


class TradeAreaMethods(FitBase):
    def trade_areas(self, share: float = 0.80, **settings: Any) -> TradeAreaTables:
        """The tracts that give each store `share` of its revenue.

        `settings` are `order`, one of `stores`, `chain` and `owner`, `polygons` and `cell_radius`.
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
