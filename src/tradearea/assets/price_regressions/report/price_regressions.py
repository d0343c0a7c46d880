"""The price regressions: what they say in words, and their coefficients as plots and a table."""

from typing import Any

from tradearea.estimation.price_regressions.warnings import REASONS, has_few_clusters
from tradearea.report.source import Part, Row, Section, Source

_TABLES = ("price_coefficients", "price_regression_fits", "chain_exposure")
_IN_FINDINGS = 6
_ROWS = """
from price_coefficients join price_regression_fits using (name, category, regression)
join (select category, sum(spend) as spend from regression_chain_prices where name = $1 group by category) using (category)
where name = $1 order by round(spend, 2) desc, category, position
"""
_SAMPLES = {"chains": "all chains", "chains_both": "chains in both", "spillover": "spillover"}
_TERMS = {"peak": "chains with no ban", "peak:both": "more, if in both", "peak:ban_only": "more, if ban only"}


def _results(source: Source, name: str) -> list[Row]:
    rows = source.rows(_ROWS, name)
    for row in rows:
        has_error = row["std_error"] is not None
        row["reason"] = REASONS.get(row["status"])
        row["is_clear"] = has_error and (row["low"] > 0 or row["high"] < 0)
        row["is_shaky"] = has_error and has_few_clusters(row["n_clusters"], row["effective_clusters"])
    return rows


def findings(source: Source) -> list[Row]:
    found = []
    for name, settings in source.study.price_regressions.items():
        categories: dict[str, Row] = {}
        for row in _results(source, name):
            key = row["parameter"] if row["regression"] == "season" else row["regression"]
            categories.setdefault(row["category"], {})[key] = row
        counts = source.row(
            "select count(distinct chain) as n_chains, count(distinct chain) filter (kind = 'both') as n_both, "
            "count(distinct period) as n_weeks from chain_exposure where name = ?",
            name,
        )
        shown = dict(list(categories.items())[:_IN_FINDINGS])
        about = {"name": name, "summed": settings.sum_stores, "n_categories": len(categories)}
        found.append(counts | about | {"categories": shown})
    return found


def _read(source: Source) -> dict[str, Any]:
    sets = []
    for name, settings in source.study.price_regressions.items():
        rows = _results(source, name)
        on_exposure = [row for row in rows if row["parameter"] == "exposure"]
        charts = [_exposure_chart(on_exposure), _season_chart(rows)]
        effects = {row["regression"]: row["fixed_effects"] for row in rows}
        sets.append({"name": name, "settings": settings, "rows": rows, "charts": charts, "effects": effects})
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
