"""Each merger's totals under its other settings, as bars, and the stores that each setting flags."""

from typing import Any

from tradearea.assets.mergers.sensitivity_summary import flagged_stores, measures, setting_rows
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.summary import filled


def _read(source: Source) -> dict[str, Any]:
    return {
        "mergers": [_merger(source, name) for name, each in source.study.mergers.items() if each.sensitivity]
    }


def _merger(source: Source, name: str) -> Row:
    rows = setting_rows(source, name)
    return {
        "merger": name,
        "rows": rows,
        "models": list(dict.fromkeys(row["model"] for row in rows if row["model"])),
        "tests": {row["test"] for row in rows},
        "panels": {
            heading: _bars(rows, key, template) for key, (heading, template) in measures(rows).items()
        },
        "stores": flagged_stores(source, name),
    }


def _bars(rows: list[Row], key: str, template: str) -> list[Row]:
    """Places are percentages of the panel's width."""
    values = [row[key] or 0 for row in rows]
    least = min(0, *values)
    scale = 100 / ((max(0, *values) - least) or 1)
    return [
        {
            "x": round((min(value, 0) - least) * scale, 1),
            "width": round(abs(value) * scale, 1),
            "base": round((values[0] - least) * scale, 1),
            "text": filled(template, row),
        }
        for row, value in zip(rows, values, strict=True)
    ]


SECTION = Section("sensitivity", "Other settings", ("merger_sensitivity",), _read, Part.ANSWER)
