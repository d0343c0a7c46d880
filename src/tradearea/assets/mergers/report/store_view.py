"""The data of the page about one store, which store_view.js lays out.

A store is known by its position in the maps' list of stores, and a tract by its position in their list of tracts.
"""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from tradearea.competition.store_shares import OTHER_OWNERS
from tradearea.report.base_map.packing import packed
from tradearea.report.geography import MOST_POINTS, columns, mapped_tracts
from tradearea.report.kept import kept
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.stores import mapped_stores
from tradearea.report.wording import VERDICTS

_RIVALS, _OWNERS, _MOST_TRACTS, _REVENUE_SHARE = 10, 8, 250, 0.8
_MOST_ISOCHRONES = 3000

_DIVERSION = f"""
select from_store as store_id, to_store as rival, diversion from store_diversion
where model = $1 and from_store in (select unnest($2))
qualify to_store = '(outside)' or to_store <> '(other stores)' and row_number() over (
    partition by from_store, to_store in ('(outside)', '(other stores)') order by diversion desc, to_store
) <= {_RIVALS}
order by store_id, diversion desc, rival
"""
_TRADE_AREAS = f"""
select store_id, tract_id, share from flows
where model = $1 and store_id in (select unnest($2)) and revenue > 0
window largest_first as (partition by store_id order by revenue desc, tract_id)
qualify sum(revenue) over largest_first - revenue < {_REVENUE_SHARE} * sum(revenue) over (partition by store_id)
    and row_number() over largest_first <= {_MOST_TRACTS}
order by store_id, tract_id
"""
_NEIGHBOURS = """
select store_id, member_id as rival, distance, share from merger_area_stores
where merger = $1 and member_id <> store_id
qualify row_number() over (partition by store_id order by distance, member_id) <= $2
order by store_id, distance, rival
"""
_AREA_SHARES = """
select store_id, m.owner, sum(share) as share,
    m.owner = parties[1] or list_contains(parties, m.owner)
        and (not $2 or member_id in (select store_id from merger_areas where merger = $1)) as merging
from merger_area_stores as m join area_screens using (merger) where merger = $1 and share is not null group by all
"""
_HHI = {"hhi_before": 0, "hhi_after": 0, "delta": 0, "merged_share": 3}
# By table, the text that the page shows from a store's row, and the figures with their decimals.
_FIGURES: dict[str, tuple[str, dict[str, int]]] = {
    "merger_stores": ("verdict", _HHI | {"diversion": 3, "guppi": 3}),
    "merger_areas": ("verdict", _HHI | {"radius": 2, "owners_before": 0, "owners_after": 0}),
    "merger_store_prices": ("owner_after", {"price_change": 4}),
    "merger_remedies": ("buyer", {}),
    "remedy_areas": ("verdict", _HHI | {"owners_after": 0}),
    "remedy_store_prices": ("owner_after", {"price_change": 4}),
}


def _read(source: Source) -> dict[str, Any] | None:
    if not any(map(source.has, ("store_results", "merger_areas", "merger_store_prices"))):
        return None
    study, stores = source.study, pd.Index(mapped_stores(source)["store_id"])
    cases = [case for name in study.mergers if (case := _merger(source, name, stores))["tables"]]
    cases = cases or [{"name": None, "model": name, "tables": {}} for name in study.revenue_models]
    if not cases:
        return None
    detailed = _detailed(source, stores)
    models = dict.fromkeys(case["model"] for case in cases if case["model"] in study.revenue_models)
    inputs = [source.versions("flows", "store_diversion"), [*models], detailed]
    inputs += [stores.tolist(), mapped_tracts(source)["tract_id"].tolist()]
    return {
        "cases": cases,
        "view": {
            "cases": cases,
            "models": kept(
                source,
                "store_view",
                inputs,
                lambda: [_model(source, name, stores, detailed) for name in models],
            ),
            "isochrones": _isochrones(source, stores, detailed),
            "verdicts": VERDICTS,
            "revenue_share": _REVENUE_SHARE,
            "most_tracts": _MOST_TRACTS,
        },
        "n_stores": len(stores),
        "n_detailed": len(detailed),
    }


def _detailed(source: Source, stores: pd.Index) -> list[str]:
    """The stores whose rivals and trade area the page holds: all, or else the parties', or else the largest."""
    if len(stores) <= MOST_POINTS or not source.has("store_results"):
        return stores.tolist()
    among = "semi join merger_stores using (store_id)" if source.has("merger_stores") else ""
    query = f"select store_id from store_results {among} group by all order by max(predicted) desc, store_id limit ?"
    return source.frame(query, MOST_POINTS)["store_id"].tolist()


def _model(source: Source, name: str, stores: pd.Index, detailed: list[str]) -> Row:
    rivals = source.frame(_DIVERSION, name, detailed)
    tracts = source.frame(_TRADE_AREAS, name, detailed)
    position = pd.Series(pd.Index(mapped_tracts(source)["tract_id"]).get_indexer(tracts["tract_id"]))
    # Steps between positions are short to write.
    step = position - position.groupby(tracts["store_id"]).shift(fill_value=0)
    return {
        "name": name,
        # The outside good's position is -1.
        "rivals": _lists(stores, rivals, stores.get_indexer(rivals["rival"]), 1000 * rivals["diversion"]),
        "tracts": _lists(stores, tracts, step, np.floor(100 * tracts["share"])),
    }


def _merger(source: Source, name: str, stores: pd.Index) -> Row:
    study, merger = source.study, source.study.mergers[name]
    tables = {}
    for table, (text, places) in _FIGURES.items():
        if source.has(table):
            query = f"select store_id, {', '.join([text, *places])} from {table} where merger = ? order by store_id"
            rows = source.frame(query, name)
            if len(rows) or (table == "merger_remedies" and merger.remedy):
                found = rows.drop(columns=["store_id", "owner_after"], errors="ignore")
                tables[table] = columns(found.assign(store=stores.get_indexer(rows["store_id"])), **places)
    case: Row = {"name": name, "model": study.model_of(merger) if study.models else None, "tables": tables}
    if merger.areas:
        case["unit"] = study.area_unit(merger)
        case["shares"] = _shares(stores, source.frame(_AREA_SHARES, name, merger.bought is not None))
        if not study.models or case["unit"] == "minutes":
            near = source.frame(_NEIGHBOURS, name, 3 * _RIVALS if study.models else _RIVALS)
            amounts = (10 * near["distance"], 1000 * near["share"].fillna(0))
            case["neighbours"] = _lists(stores, near, stores.get_indexer(near["rival"]), *amounts)
    elif "merger_stores" in tables:
        case["shares"] = _shares(stores, source.frame("from merger_store_shares where merger = ?", name))
    return case


def _shares(stores: pd.Index, shares: pd.DataFrame) -> Row:
    """The parties and the largest other owners. The page works out what is left."""
    shares = shares[(shares["owner"] != OTHER_OWNERS) & (shares["merging"] | (shares["share"] > 0))]
    shares = shares.sort_values(
        ["store_id", "merging", "share", "owner"], ascending=[True, False, False, True]
    )
    shares = shares[shares["merging"] | (shares.groupby("store_id").cumcount() < _OWNERS)]
    codes, owners = pd.factorize(shares["owner"])
    return {
        "owners": owners.tolist(),
        "of": _lists(stores, shares, 2 * codes + shares["merging"], 1e4 * shares["share"]),
    }


def _lists(stores: pd.Index, rows: pd.DataFrame, *values: Any) -> dict[int, list[int]]:
    """By the position of each `store_id`, its rows' values one after another, as whole numbers."""
    table = np.round(np.column_stack([np.asarray(each, float) for each in values])).astype(int)
    groups = pd.Series(range(len(rows))).groupby(stores.get_indexer(rows["store_id"])).indices
    return {int(store): table[where].ravel().tolist() for store, where in groups.items()}


def _isochrones(source: Source, stores: pd.Index, detailed: list[str]) -> Row | None:
    if not source.has("isochrones"):
        return None
    rows = source.frame(
        "select store_id, minutes, min(geometry) as geometry from isochrones where store_id in (select unnest(?)) "
        f"and geometry is not null group by all order by store_id, minutes desc limit {_MOST_ISOCHRONES}",
        detailed,
    )
    shapes = shapely.from_wkt(rows["geometry"].to_numpy(object))
    shapes = shapely.simplify(shapes, np.sqrt(shapely.area(shapes)) / 150)
    return packed(shapes) | columns(rows[["minutes"]].assign(store=stores.get_indexer(rows["store_id"])))


SECTION = Section("store_view", "One store", ("stores",), _read, Part.ANSWER)
