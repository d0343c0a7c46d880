"""Each merger's prices and losses from a revenue model, and their map."""

from typing import Any

from tradearea.assets.mergers import price_summary
from tradearea.report.price_map import price_map
from tradearea.report.source import Part, Row, Section, Source

_TRACTS = """
select tract_id, lat, lon, population as count, spend, price_change,
    -welfare_low / nullif(population, 0) as least, least as most
from merger_tract_welfare join (select tract_id, lat, lon, population from tracts) using (tract_id)
where merger = ? order by tract_id
"""


def _read(source: Source) -> dict[str, Any]:
    names = [name for name, merger in source.study.screens.items() if merger.prices]
    return {"mergers": [_merger(source, name) for name in names], "most": price_summary.MOST_ROWS}


def _merger(source: Source, name: str) -> Row:
    return {
        "summary": price_summary.prices(source, name),
        "owners": price_summary.owners(source, name),
        "map": price_map(source.frame(_TRACTS, name), "resident", "Loss a year for each resident"),
    }


SECTION = Section(
    "store_prices", "Prices and what they cost shoppers", ("merger_price_summary",), _read, Part.ANSWER
)
