"""A store's trade area: the tracts that give it a chosen share of its predicted revenue."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.flows import Flows
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.labels import required
from tradearea.spatial.outlines import Cells
from tradearea.spatial.sphere import KM_PER_UNIT
from tradearea.study.trade_areas import TradeAreas

_CELL_RADIUS = {"mi": 5.0, "km": 8.0}


@dataclass(frozen=True)
class Areas:
    #: One row for each store and tract of its area: rank, distance, population, revenue, share, cumulative_share.
    tracts: pd.DataFrame
    #: One row for each store: n_tracts, population, revenue, revenue_share, market_share, mean_distance, reach.
    stores: pd.DataFrame
    #: store_id and a shapely geometry in longitude and latitude; None if no polygons were asked for.
    polygons: pd.DataFrame | None
    #: Which of the chosen stores have no area, in words.
    warning: str | None


def cell_radius(settings: TradeAreas, unit: str) -> float:
    return settings.cell_radius or _CELL_RADIUS[unit]


def trade_areas(flows: Flows, settings: TradeAreas, unit: str) -> Areas:
    market = flows.market
    chosen = _chosen(market.stores, settings)
    pairs = _taken(flows, chosen, settings)
    tract, store = pairs.pop("tract").to_numpy(), pairs.pop("store").to_numpy()
    first = np.flatnonzero(pairs["rank"] == 1)

    def total(values: np.ndarray | pd.Series) -> np.ndarray:
        return np.add.reduceat(np.asarray(values, float), first)

    revenue = total(pairs["revenue"])
    stores = market.stores.iloc[store[first]][["store_id", "chain", "owner"]].reset_index(drop=True)
    stores = stores.assign(
        n_tracts=np.diff(first, append=len(pairs)),
        population=total(pairs["population"]),
        revenue=revenue,
        revenue_share=np.minimum(revenue / flows.revenue[store[first]], 1.0),
        market_share=revenue / total((flows.shares.budget * flows.inside)[tract]),
        mean_distance=total(pairs["revenue"] * pairs["distance"]) / revenue,
        reach=np.maximum.reduceat(pairs["distance"].to_numpy(), first),
    )
    polygons = None
    if settings.polygons:
        cells = Cells(market.tracts, cell_radius(settings, unit) * KM_PER_UNIT[unit])
        polygons = stores[["store_id"]].assign(geometry=cells.outlines(np.split(tract, first)[1:]))
    ids = {
        "store_id": market.stores["store_id"].array.take(store),
        "tract_id": market.tracts["tract_id"].array.take(tract),
    }
    idle = sorted(market.stores["store_id"][chosen & ~flows.trading])
    warning = f"No trade area for {counted(len(idle), 'store')} with no predicted customers: {listing(idle)}."
    return Areas(pd.concat([pd.DataFrame(ids), pairs], axis=1), stores, polygons, warning if idle else None)


def _taken(flows: Flows, chosen: np.ndarray, settings: TradeAreas) -> pd.DataFrame:
    """Each chosen store's tracts in order, up to and including the one that reaches the share."""
    market, shares = flows.market, flows.shares
    kept = np.flatnonzero(chosen[shares.store] & (shares.revenue > 0))
    store, tract, revenue = shares.store[kept], shares.tract[kept], shares.revenue[kept]
    distance = market.pairs.distance[flows.fitted.demand.runs.order[kept]]
    lead = {"revenue": -revenue, "distance": distance, "share": -shares.share[kept]}[settings.order]
    store_place, tract_place = (
        places[key].rank().to_numpy(np.int32)
        for places, key in ((market.stores, "store_id"), (market.tracts, "tract_id"))
    )
    order = _sorted(store_place[store], lead, distance, tract_place[tract])
    store, tract, revenue = store[order], tract[order], revenue[order]
    by_store = pd.Series(revenue).groupby(store, sort=False)
    running = by_store.cumsum().groupby(store, sort=False)
    whole = running.transform("last")
    pairs = pd.DataFrame(
        {
            "store": store,
            "tract": tract,
            "rank": by_store.cumcount() + 1,
            "distance": distance[order],
            "population": market.tracts["population"].to_numpy(float)[tract],
            "revenue": revenue,
            "share": shares.share[kept[order]],
            "cumulative_share": by_store.cumsum() / whole,
        }
    )
    # A share of 1 takes every tract, even one too small to move the sum. Rounding never adds a tract.
    is_short = running.shift(fill_value=0.0) / whole < settings.share * (1 - 1e-12)
    return pairs[is_short | (settings.share == 1)].reset_index(drop=True)


def _sorted(store: np.ndarray, lead: np.ndarray, *ties: np.ndarray) -> np.ndarray:
    """The order by `store`, `lead` and `ties`. Ties are rare, so only those rows are sorted by all the keys."""
    order = np.argsort(lead)
    order = order[np.argsort(store[order], kind="stable")]
    same = np.flatnonzero((np.diff(store[order]) == 0) & (np.diff(lead[order]) == 0))
    tied = np.union1d(same, same + 1)
    order[tied] = order[tied][np.lexsort([key[order[tied]] for key in (*reversed(ties), lead, store)])]
    return order


def _chosen(stores: pd.DataFrame, settings: TradeAreas) -> np.ndarray:
    if settings.stores is not None:
        if unknown := sorted(set(settings.stores) - set(stores["store_id"])):
            raise InputError(
                f"stores names {counted(len(unknown), 'store')} that the model does not have: {listing(unknown)}. "
                "Ids are text, so keep leading zeros. A store that is set aside, or left out by where or period, "
                "has no trade area."
            )
        return stores["store_id"].isin(settings.stores).to_numpy()
    for column, names in (("chain", settings.chain), ("owner", settings.owner)):
        if names is not None:
            labels = stores[column].unique()
            return stores[column].isin([required(name, labels, column) for name in names]).to_numpy()
    return np.ones(len(stores), bool)
