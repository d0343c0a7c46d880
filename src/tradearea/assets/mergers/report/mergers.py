"""Each merger's map, stores, regions and comparison of two models."""

from typing import Any

import pandas as pd

from tradearea.assets.mergers.results import SCREEN_TABLES, screens
from tradearea.report.geography import MOST_POINTS, UNNAMED_REGIONS, cell_levels, columns
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.wording import VERDICTS

_TRACTS = """
select tract_id, m.region, lat, lon, population, t.hhi_after, t.delta, t.merged_share, t.verdict
from merger_tracts as t join model_tracts as m using (tract_id)
join (select tract_id, lat, lon, population from tracts) using (tract_id)
where merger = ? and model = ? order by tract_id
"""
_STORES = """
select s.*, r.chain, r.lat, r.lon, m.region
from merger_stores as s join store_results as r using (store_id) join model_stores as m using (model, store_id)
where merger = ? and model = ?
order by list_position(['presumed', 'scrutiny', 'no_concern'], verdict), diversion desc, store_id
"""
_ON_MAP = "store_id chain owner lat lon hhi_after delta merged_share diversion verdict"
_PLACES = {"population": 0, "hhi_after": 0, "delta": 0, "merged_share": 3, "diversion": 3}


def _read(source: Source) -> dict[str, Any]:
    return {"mergers": [_merger(source, screen) for screen in screens(source)]}


def _merger(source: Source, screen: Row) -> Row:
    name, model = screen["merger"], screen["model"]
    tracts, stores = source.frame(_TRACTS, name, model), source.frame(_STORES, name, model)
    tracts["region"] = tracts["region"].mask(tracts["region"].isin(UNNAMED_REGIONS))
    many = source.value("select count(*) from model_tracts where model = ?", model) > MOST_POINTS
    amounts = pd.DataFrame({verdict: (tracts["verdict"] == verdict).astype(int) for verdict in VERDICTS})
    return screen | {
        "store_list": stores.to_dict("records"),
        "store_regions": not stores["region"].isin(UNNAMED_REGIONS).all(),
        "banners": not stores["chain"].equals(stores["owner"]),
        "price_weighted": stores["price_diversion"].notna().any(),
        "comparisons": [_comparison(source, screen, unit) for unit in ("tracts", "stores")],
        "map": {
            "parties": screen["parties"],
            "verdicts": screen["verdicts"],
            "tracts": columns(tracts, **_PLACES),
            "stores": columns(stores[_ON_MAP.split()], **_PLACES),
            "levels": cell_levels(tracts, amounts.assign(population=tracts["population"])) if many else [],
        },
    }


def _comparison(source: Source, screen: Row, unit: str) -> Row:
    rows = source.rows("from merger_comparison where merger = ? and unit = ?", screen["merger"], unit)
    counts = {(row["verdict"], row["other_verdict"]): row["n"] for row in rows if row["n"]}
    absent = ["absent"] if any("absent" in pair for pair in counts) else []
    return {"unit": unit, "verdicts": [*screen["verdicts"], *absent], "counts": counts}


SECTION = Section("mergers", "Merger in detail", (*SCREEN_TABLES, "store_results"), _read, Part.ANSWER)
