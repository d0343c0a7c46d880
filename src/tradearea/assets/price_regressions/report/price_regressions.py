"""The price regressions' coefficients, as plots and a table."""

from typing import Any

from tradearea.assets.price_regressions.summary import coefficients
from tradearea.report.source import Part, Row, Section, Source

_TABLES = ("price_coefficients", "price_regression_fits", "chain_exposure")
_SAMPLES = {"chains": "all chains", "chains_both": "chains in both", "spillover": "spillover"}
_TERMS = {"peak": "chains with no ban", "peak:both": "more, if in both", "peak:ban_only": "more, if ban only"}


def _read(source: Source) -> dict[str, Any]:
    sets = []
    for name, settings in source.study.price_regressions.items():
        table = coefficients(source, name)
        rows = list(table.rows)
        on_exposure = [row for row in rows if row["parameter"] == "exposure"]
        charts = [_exposure_chart(on_exposure), _season_chart(rows)]
        effects = {row["regression"]: row["fixed_effects"] for row in rows}
        sets.append(
            {"name": name, "settings": settings, "table": table, "charts": charts, "effects": effects}
        )
    return {"sets": sets}


def _point(row: Row) -> list[float | None]:
    return [row["estimate"], row["low"], row["high"]]


def _exposure_chart(rows: list[Row]) -> Row:
    points: dict[str, dict[str, list]] = {}
    for row in rows:
        sample = row["regression"].removesuffix("_base")
        series = "Weekly exposure" if sample == row["regression"] else "Exposure at the base period"
        points.setdefault(series, {})[f"{row['category']}: {_SAMPLES[sample]}"] = _point(row)
    return _chart(points)


def _season_chart(rows: list[Row]) -> Row:
    terms = [row for row in rows if row["parameter"] in _TERMS]
    return _chart(
        {"Peak season": {f"{row['category']}: {_TERMS[row['parameter']]}": _point(row) for row in terms}}
    )


def _chart(points: dict[str, dict[str, list]]) -> Row:
    """Leaves out the rows that have no estimate, which the table names."""
    labels = [
        label
        for label in next(iter(points.values()))
        if any(series[label][0] is not None for series in points.values())
    ]
    return {
        "rows": labels,
        "series": [[name, [series[each] for each in labels]] for name, series in points.items()],
    }


SECTION = Section("price_regressions", "Prices and bans", _TABLES, _read, Part.ANSWER)
