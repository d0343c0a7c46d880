"""Each scenario's map, its winners and losers, and what it assumed."""

from typing import Any

from tradearea.assets.planning.summary import CHANGED, scenario
from tradearea.report.geography import MOST_POINTS, columns
from tradearea.report.source import Part, Row, Section, Source

_ON_MAP = "store_id chain lat lon action change relative_change"


def _read(source: Source) -> dict[str, Any]:
    return {"scenarios": [_scenario(source, name) for name in source.study.scenarios]}


def _scenario(source: Source, name: str) -> Row:
    stores = source.frame(CHANGED, name)
    return source.row("from scenarios where scenario = ?", name) | {
        "n_stores": len(stores),
        "summary": scenario(source, name),
        "map": columns(stores[_ON_MAP.split()].head(MOST_POINTS), change=0, relative_change=4),
    }


SECTION = Section("scenarios", "What if", ("scenarios", "scenario_stores"), _read, Part.ANSWER)
