"""Each remedy's package, its map, and the tracts or areas that stay presumed."""

from typing import Any

import pandas as pd

from tradearea.assets.mergers.remedy_summary import remedy
from tradearea.competition.remedies.wording import LEFT
from tradearea.report.geography import MOST_POINTS, UNNAMED_REGIONS, cell_levels, columns
from tradearea.report.source import Part, Row, Section, Source

_TRACTS = """
select t.* exclude (merger, tract_id), tract_id as id, m.region, lat, lon, population
from remedy_tracts as t join model_tracts as m using (tract_id)
join (select tract_id, lat, lon, population from tracts) using (tract_id)
where merger = ? and model = ? order by delta desc, tract_id
"""
_AREAS = """
select r.* exclude (merger, store_id), store_id as id, region, lat, lon
from remedy_areas as r join merger_areas using (merger, store_id) where merger = ? order by r.delta desc, store_id
"""
_STORES = """
select store_id, s.chain, s.owner, lat, lon, coalesce(sold.buyer, '') as buyer,
    case when sold.store_id is not null then 'sold' when list_contains($3, s.owner) then 'buyer' else 'kept' end as role
from (STORES) as s left join (from merger_remedies where merger = $1) as sold using (store_id)
where list_contains($3, s.owner) or store_id in (select store_id from MERGING where merger = $1) or role = 'sold'
order by sold.n_tracts_relying desc, store_id
"""
_OF_MODEL = _STORES.replace("STORES", "from store_results where model = $2").replace(
    "MERGING", "merger_stores"
)
_OF_LIST = _STORES.replace(
    "STORES",
    "select distinct member_id as store_id, chain, owner, lat, lon from merger_area_stores where merger = $2",
).replace("MERGING", "merger_areas")
_PLACES = {
    "population": 0,
    "hhi_after": 0,
    "delta": 0,
    "delta_without_sale": 0,
    "merged_share": 3,
    "buyer_share": 3,
}
_MOST_LISTED = 1000


def _read(source: Source) -> dict[str, Any]:
    names = [name for name, merger in source.study.mergers.items() if merger.remedy]
    return {"remedies": [_remedy(source, name) for name in names]}


def _remedy(source: Source, name: str) -> Row:
    summary = source.row("from remedy_summary where merger = ?", name)
    model = summary["model"]
    # The map shows the areas if they are what the remedy clears, and the tracts otherwise.
    by_area = "areas" in summary["clears"] and "tracts" not in summary["clears"]
    places = source.frame(_AREAS, name) if by_area else source.frame(_TRACTS, name, model)
    stores = source.frame(_OF_MODEL if model else _OF_LIST, name, model or name, summary["buyers"])
    places["state"] = places["outcome"].mask(places["outcome"].isin(list(LEFT)), "presumed")
    left = places[places["state"] == "presumed"]
    amounts = pd.DataFrame(
        {state: (places["state"] == state).astype(int) for state in ("clear", "cured", "presumed")}
    )
    digits = {column: n for column, n in _PLACES.items() if column in places}
    unit = "area" if by_area else "tract"
    return summary | {
        "summary": remedy(source, name),
        "unit": unit,
        "left": left.head(_MOST_LISTED).to_dict("records"),
        "n_left": len(left),
        "regions": not places["region"].isin(UNNAMED_REGIONS).all(),
        "map": {
            "buyer": " or ".join(summary["buyers"]),
            "entrant": summary["entrant"] and len(summary["buyers"]) == 1,
            "unit": unit,
            "tracts": columns(places[["id", "lat", "lon", "state", "outcome", *digits]], **digits),
            "stores": columns(stores[["store_id", "chain", "owner", "lat", "lon", "role", "buyer"]]),
            "levels": cell_levels(places, amounts) if len(places) > MOST_POINTS else [],
        },
    }


SECTION = Section("remedies", "Remedies", ("remedy_summary",), _read, Part.ANSWER)
