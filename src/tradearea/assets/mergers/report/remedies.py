"""Each remedy's package, its map, and the tracts that stay presumed."""

from typing import Any

import pandas as pd

from tradearea.assets.mergers.summary import remedy
from tradearea.competition.remedies.wording import LEFT
from tradearea.report.geography import MOST_POINTS, UNNAMED_REGIONS, cell_levels, columns
from tradearea.report.source import Part, Row, Section, Source

_TRACTS = """
select t.* exclude (merger), m.region, lat, lon, population
from remedy_tracts as t join model_tracts as m using (tract_id)
join (select tract_id, lat, lon, population from tracts) using (tract_id)
where merger = ? and model = ? order by delta desc, tract_id
"""
_STORES = """
select store_id, r.chain, r.owner, r.lat, r.lon,
    case when sold.store_id is not null then 'sold' when r.owner = $3 then 'buyer' else 'kept' end as role
from store_results as r
left join (from merger_remedies where merger = $1) as sold using (store_id)
where model = $2 and (r.owner = $3 or r.owner in (select unnest(parties) from mergers where merger = $1))
order by sold.n_tracts_relying desc, store_id
"""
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
    names = [name for name, merger in source.study.screens.items() if merger.remedy]
    return {"remedies": [_remedy(source, name) for name in names]}


def _remedy(source: Source, name: str) -> Row:
    summary = source.row("from remedy_summary where merger = ?", name)
    model = summary["model"]
    tracts = source.frame(_TRACTS, name, model)
    stores = source.frame(_STORES, name, model, summary["buyer"])
    tracts["state"] = tracts["outcome"].mask(tracts["outcome"].isin(list(LEFT)), "presumed")
    left = tracts[tracts["state"] == "presumed"]
    amounts = pd.DataFrame(
        {state: (tracts["state"] == state).astype(int) for state in ("clear", "cured", "presumed")}
    )
    return summary | {
        "summary": remedy(source, name),
        "left": left.head(_MOST_LISTED).to_dict("records"),
        "regions": not tracts["region"].isin(UNNAMED_REGIONS).all(),
        "map": {
            "buyer": summary["buyer"],
            "entrant": summary["entrant"],
            "tracts": columns(tracts[["tract_id", "lat", "lon", "state", "outcome", *_PLACES]], **_PLACES),
            "stores": columns(stores[["store_id", "chain", "owner", "lat", "lon", "role"]]),
            "levels": cell_levels(tracts, amounts) if len(tracts) > MOST_POINTS else [],
        },
    }


SECTION = Section("remedies", "Remedies", ("remedy_summary", "store_results"), _read, Part.ANSWER)
