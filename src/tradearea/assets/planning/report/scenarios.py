"""Each scenario's map, its winners and losers, and what it assumed."""

from typing import Any

from tradearea.report.geography import MOST_POINTS, columns
from tradearea.report.source import Part, Row, Section, Source

_MOST_ROWS = 500
_CHANGED = """
from scenario_stores where scenario = ? and (change <> 0 or action is not null)
order by action is null, abs(change) desc, store_id
"""
_ON_MAP = "store_id chain lat lon action change relative_change"


def _read(source: Source) -> dict[str, Any]:
    return {"scenarios": [_scenario(source, name) for name in source.study.scenarios], "most": _MOST_ROWS}


def _scenario(source: Source, name: str) -> Row:
    stores = source.tables.read(_CHANGED, name)
    totals = {
        level: source.rows(
            f"select {level} as name, * from scenario_{level}s where scenario = ? and change <> 0 "
            "order by abs(change) desc, name",
            name,
        )
        for level in ("owner", "chain")
    }
    if {row["name"] for row in totals["chain"]} == {row["name"] for row in totals["owner"]} and stores[
        "chain"
    ].equals(stores["owner"]):
        del totals["chain"]
    return source.row("from scenarios where scenario = ?", name) | {
        "n_stores": len(stores),
        "stores": source.rows(f"{_CHANGED} limit {_MOST_ROWS}", name),
        "totals": totals,
        "assumptions": source.rows(
            "from scenario_assumptions where scenario = ? order by store_id, attribute", name
        ),
        "map": columns(stores[_ON_MAP.split()].head(MOST_POINTS), change=0, relative_change=4),
    }


SECTION = Section("scenarios", "What if", ("scenarios", "scenario_stores"), _read, Part.ANSWER)
