"""Each simulated merger's prices, profits and welfare, and its map."""

from typing import Any

from tradearea.assets.store_choice import summary
from tradearea.assets.store_choice.results import ALL, SIMULATION_TABLES, simulations
from tradearea.report.price_map import price_map
from tradearea.report.source import Part, Row, Section, Source

_MOST_COLUMNS, _MOST_ROWS = 12, 200
_TRACTS = """
select tract_id, lat, lon, households as count, spend, price_change,
    -welfare_high / nullif(households, 0) as least, -welfare_low / nullif(households, 0) as most
from merger_tract_welfare join (select tract_id, lat, lon from tracts) using (tract_id)
where merger = ? order by tract_id
"""


def _read(source: Source) -> dict[str, Any]:
    return {"mergers": [_merger(source, merger) for merger in simulations(source)], "most": _MOST_ROWS}


def _merger(source: Source, merger: Row) -> Row:
    name = merger["merger"]
    prices = source.rows("from merger_prices where merger = $1 and household_type = $2", name, ALL)
    return merger | {
        "summary": summary.merger(merger),
        "sellers": {level: summary.sellers(merger, level) for level in ("owner", "chain")},
        "losses": summary.losses(merger),
        "largest": [row["chain"] for row in merger["chains"][:_MOST_COLUMNS]],
        "price_changes": {(row["region"], row["chain"]): row["price_change"] for row in prices},
        "map": price_map(source.frame(_TRACTS, name), "household", "Loss for each household and trip"),
    }


SECTION = Section("price_effects", "Prices after the merger", SIMULATION_TABLES, _read, Part.ANSWER)
