"""Intervals for diversion, and how sure each merger's verdicts are."""

from typing import Any

from tradearea.assets.mergers.summary import certainty, diversion_intervals
from tradearea.report.geography import columns
from tradearea.report.source import Part, Row, Section, Source

_MOST_ROWS = 300
_STORES = f"""
from merger_store_intervals where merger = ?
order by abs(chance_flagged - 0.5), diversion desc, store_id limit {_MOST_ROWS}
"""
_TRACTS = """
select tract_id, lat, lon, i.delta, i.delta_lower, i.delta_upper, i.chance_flagged as chance
from merger_tract_intervals as i join (select tract_id, lat, lon from tracts) using (tract_id)
where merger = ? order by tract_id
"""


def _read(source: Source) -> dict[str, Any]:
    return {
        "models": [
            _model(source, name) for name, model in source.study.revenue_models.items() if model.intervals
        ]
    }


def _model(source: Source, name: str) -> Row:
    study, settings = source.study, source.row("from intervals where model = ?", name)
    faults = source.rows(
        "select message from checks where step = ? and not passed", f"models/{name}/intervals"
    )
    mergers = [key for key, merger in study.screens.items() if study.model_of(merger) == name]
    diversion = {level: diversion_intervals(source, name, level) for level in ("chain", "owner")}
    if diversion["chain"].rows == diversion["owner"].rows:
        del diversion["owner"]
    return settings | {
        "warnings": [row["message"].replace(f"[models.{name}] ", "") for row in faults],
        "diversion": diversion,
        "mergers": [_merger(source, merger, settings["level"]) for merger in mergers],
    }


def _merger(source: Source, name: str, level: float) -> Row:
    tracts = source.frame(_TRACTS, name)
    return source.row("select merger, parties from mergers where merger = ?", name) | {
        "counts": certainty(source, name, level),
        "n_stores": source.value("select count(*) from merger_store_intervals where merger = ?", name),
        "stores": source.rows(_STORES, name),
        "map": {
            "sure": level - 1e-9,
            "tracts": columns(tracts, delta=0, delta_lower=0, delta_upper=0, chance=5),
        },
    }


SECTION = Section("intervals", "How sure the figures are", ("intervals",), _read, Part.ANSWER)
