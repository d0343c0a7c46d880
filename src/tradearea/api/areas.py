"""A first screen from a list of stores, with no model."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tradearea.api.deal import DEAL_KEYS, make_deal
from tradearea.api.frames import examined_frame, located_stores, warn
from tradearea.api.roads import Roads, network_for
from tradearea.competition import areas
from tradearea.competition.deal import Deal
from tradearea.competition.guidelines import thresholds_of
from tradearea.estimation.core.frames import checked
from tradearea.estimation.revenue.periods import in_period
from tradearea.study.areas import AreaRule
from tradearea.study.loading import validated
from tradearea.study.merger import Merger
from tradearea.study.schema import Study


def screen_areas(
    stores: pd.DataFrame,
    parties: Sequence[str],
    *,
    distances: Roads | None = None,
    distance_unit: str = "mi",
    **settings: Any,
) -> pd.DataFrame:
    """Screens a merger in a circle round each of the parties' stores. It needs no model and no tracts.

    Parameters
    ----------
    stores : DataFrame
        store_id, chain, lat and lon, and optionally owner, revenue and size. The latest period is used.
    parties : list of str
        The two or more owners that merge.
    distances : Roads, optional
        `read_roads`' roads, which put `radius` in minutes. The default is great-circle distance.
    distance_unit : {"mi", "km"}
        The unit of `radius`.
    **settings
        The keys under Other Parameters.

    Returns
    -------
    DataFrame
        One row for each area, with its owners, HHI and verdict.

    Other Parameters
    ----------------
    radius : float or dict
        The reach of every area or, with `by`, the reach for each value of that column.
    by : str, optional
        The store column that chooses the radius.
    shares : {"revenue", "size", "stores"}
        What shares are shares of.
    weights : {"equal", "distance"}
        With "distance", a store's weight falls in a straight line to 0 at the edge.
    bought, market, guidelines, thresholds
        As in `RevenueFit.merger`.
    """
    merger, deal, drawn = listed_areas(stores, parties, distances, distance_unit, settings)
    warn(*filter(None, [drawn.warning]))
    return areas.screen_areas(drawn, deal, thresholds_of(merger))


def listed_areas(
    stores: pd.DataFrame,
    parties: Sequence[str],
    distances: Roads | None,
    distance_unit: str,
    settings: dict[str, Any],
) -> tuple[Merger, Deal, areas.StoreAreas]:
    terms = {key: settings.pop(key) for key in DEAL_KEYS if key in settings}
    rule, unit = (
        validated(AreaRule, settings),
        validated(Study, {"distance_unit": distance_unit}).distance_unit,
    )
    merger = validated(Merger, {"parties": parties, "areas": rule, **terms})
    stores = located_stores(examined_frame(in_period(checked(stores, "stores"), None), "stores"))
    deal = make_deal(merger, stores)
    return merger, deal, areas.draw_areas(stores, deal, rule, network_for(distances, store=stores) or unit)
