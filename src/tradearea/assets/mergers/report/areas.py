"""Each merger's areas, on a map and in a table."""

from typing import Any

import pandas as pd

from tradearea.assets.mergers.area_summary import (
    area_findings,
    area_rows,
    area_table,
    area_tests,
    area_verdicts,
)
from tradearea.report.geography import columns
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.wording import VERDICTS

_ON_MAP = "store_id chain owner lat lon overlap owners_before owners_after verdict"
_PLACES = {"radius": 2, "hhi_after": 0, "delta": 0, "merged_share": 3}


def _read(source: Source) -> dict[str, Any]:
    return {"screens": [_screen(source, name) for name, each in source.study.mergers.items() if each.areas]}


def _screen(source: Source, name: str) -> Row:
    screen, rows = source.row("from area_screens where merger = ?", name), area_rows(source, name)
    used = [*area_tests(source.study.mergers[name]), "no_concern"]
    unit = source.study.area_unit(source.study.mergers[name])
    return screen | {
        "findings": [*area_findings(source, name, True), area_verdicts(source, name)],
        "table": area_table(rows, unit),
        "map": {
            "parties": screen["parties"],
            "unit": unit,
            "verdicts": {verdict: VERDICTS[verdict] for verdict in used},
            "areas": columns(pd.DataFrame(rows[::-1])[[*_ON_MAP.split(), *_PLACES]], **_PLACES),
        },
    }


SECTION = Section("areas", "Areas round each store", ("area_screens",), _read, Part.ANSWER)
