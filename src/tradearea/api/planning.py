"""Scenarios, sites for a new store, and trade areas, as methods of a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from tradearea.api.fitted import FitBase
from tradearea.api.frames import Frames, warn
from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.sites import Ranking, rank_sites
from tradearea.competition.planning.what_if import WhatIf, what_if
from tradearea.errors import InputError
from tradearea.estimation.core.frames import checked
from tradearea.estimation.revenue.results import Fitted
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.loading import validated
from tradearea.study.scenarios import Scenario
from tradearea.study.sites import Sites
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


class PlanningMethods(FitBase):
    def what_if(self, *, distances: pd.DataFrame | None = None, **changes: Any) -> WhatIf:
        """Every store's revenue after stores open, close, resize or rebrand.

        Parameters
        ----------
        distances : DataFrame, optional
            The new stores' rows, for a fit that has a distance table.
        **changes
            The keys under Other Parameters.

        Returns
        -------
        WhatIf
            Revenue before and after, for `stores`, `chains` and `owners`.

        Other Parameters
        ----------------
        open : dict or list of dict
            New stores. Each has a chain, and lat and lon or an H3 cell. It may have store_id, and like,
            owner, format, size and columns as in `sites`.
        close : list
            Stores, as ids or as conditions such as {"chain": "Birch Foods"}.
        resize : dict or list of dict
            Each has stores as in `close`, and a new size or a factor. It may have columns.
        rebrand : dict or list of dict
            Each has stores as in `close`, and their new chain. It may have like, owner, format and columns.
        """
        _refuse_model(changes, "what_if")
        result = what_if(setting_of(self._flows.fitted, self._data, distances), validated(Scenario, changes))
        warn(*result.warnings)
        return result

    def sites(self, chain: str, **settings: Any) -> Ranking:
        """Ranks H3 cells by a new store's revenue, net of what it takes from its owner's other stores.

        Parameters
        ----------
        chain : str
            The new store's chain.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Ranking
            All the `cells`, best first, and a `shortlist`.

        Other Parameters
        ----------------
        like : str, optional
            For a chain that the fit has not seen, the chain to treat it as.
        owner, format, size : optional
            The new store's. The defaults come from the chain's other stores.
        columns : dict, optional
            Its values of other store columns that the model reads.
        region : str or list of str, optional
            The regions to search. The default is the whole map.
        resolution : int, default 7
            The H3 resolution. A cell is about 5 square kilometres at 7.
        within : float, optional
            A cell's centre must be this near to a tract. The default is 2, or more for larger cells.
        cells : list of str, optional
            H3 cells to rank, in place of `region`, `resolution` and `within`.
        top : int, default 10
            The length of the shortlist.
        apart : float, default 3
            The least distance between cells of the shortlist.
        """
        _refuse_model(settings, "sites")
        wanted = validated(Sites, {"chain": chain, **settings})
        result = rank_sites(setting_of(self._flows.fitted, self._data), wanted)
        warn(*result.warnings)
        return result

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

        _refuse_model(settings, "trade_areas")
        found = trade_areas(self._flows, validated(TradeAreas, {"share": share, **settings}), self._data.unit)
        if found.warning:
            warn(found.warning)
        if found.polygons is None:
            return TradeAreaTables(found.tracts, found.stores, None)
        layer = found.stores.assign(**self._fitted.estimate.basis())
        shapes = GeoDataFrame(layer, geometry=found.polygons["geometry"].tolist(), crs="EPSG:4326")
        return TradeAreaTables(found.tracts, found.stores, shapes)


def _refuse_model(settings: dict[str, Any], method: str) -> None:
    if "model" in settings:
        raise InputError(f"model belongs to study files. Call {method} on each fit instead.")


def setting_of(fitted: Fitted, data: Frames, more: pd.DataFrame | None = None) -> Setting:
    distances = data.distances
    if more is not None:
        if not isinstance(distances, pd.DataFrame):
            kind = "great-circle distances" if distances is None else "drive times"
            raise InputError(f"The fit uses {kind}, and so do its new stores. Remove distances.")
        more = checked(more, "distances")
        if len(old := more["store_id"][more["store_id"].isin(fitted.market.stores["store_id"])]):
            raise InputError(f"distances is for new stores, and has store {old.iloc[0]}. Remove its rows.")
        distances = pd.concat([distances[~distances["store_id"].isin(more["store_id"])], more])
    return Setting(fitted, fitted.estimate.model.choice_sets or ChoiceRule(), data.unit, distances)
