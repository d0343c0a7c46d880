"""Each simulated merger's prices, profits and welfare, and its map."""

from typing import Any

import pandas as pd

from tradearea.assets.store_choice import summary
from tradearea.assets.store_choice.results import ALL, SIMULATION_TABLES, simulations
from tradearea.report.geography import MOST_POINTS, cell_levels, columns
from tradearea.report.source import Part, Row, Section, Source

_MOST_COLUMNS, _MOST_ROWS = 12, 200
_TRACTS = """
select tract_id, lat, lon, households, spend, price_change,
    -welfare_high / nullif(households, 0) as least, -welfare_low / nullif(households, 0) as most
from merger_tract_welfare join (select tract_id, lat, lon from tracts) using (tract_id)
where merger = ? order by tract_id
"""
_PLACES = {"lat": 3, "lon": 3, "households": 0, "price_change": 4, "least": 3, "most": 3}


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
        "map": _map(source.frame(_TRACTS, name)),
    }


def _map(tracts: pd.DataFrame) -> Row:
    # Cells hold sums, which the script divides.
    amounts = pd.DataFrame(
        {
            "tracts": 1,
            "households": tracts["households"],
            "spend": tracts["spend"],
            "price_change": tracts["price_change"] * tracts["spend"],
            "least": tracts["least"] * tracts["households"],
            "most": tracts["most"] * tracts["households"],
        }
    )
    return {
        "tracts": columns(tracts.drop(columns="spend"), **_PLACES),
        "levels": cell_levels(tracts, amounts) if len(tracts) > MOST_POINTS else [],
    }


SECTION = Section("price_effects", "Prices after the merger", SIMULATION_TABLES, _read, Part.ANSWER)
