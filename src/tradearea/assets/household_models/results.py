"""A household model's results as text, with a column for each segment. The report and the command line share it.

It reads `estimates`, `fits` and `household_fits`, and `pooling_tests` if there is one. A figure that the model's
estimator leaves null has no row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tradearea.warehouse.connection import Connection, relations

Row = dict[str, Any]
_LEVEL = 0.05
_FIT = {
    "Observations": "{n_observations:,}",
    "Households": "{n_households:,}",
    "Log likelihood": "{log_likelihood:,.1f}",
}
_CHECKS = {
    "Starts at this optimum": "{n_same} of {n_starts}",
    "Step remaining (s.e.)": "{remaining_step:.0e}",
    "Smallest eigenvalue": "{smallest_eigenvalue:.1e}",
    "Best gain nearby": "{probe_gain:.2g}",
}
_ERRORS = {"clustered": "clustered by household"}


@dataclass(frozen=True)
class SegmentTables:
    segments: list[str]
    converged: bool
    method: str
    std_errors: str
    # For each segment, the estimate and its standard error or status.
    parameters: list[tuple[str, list[tuple[str, str]]]]
    fit: list[tuple[str, list[str]]]
    checks: list[tuple[str, list[str]]]
    pooling: str
    pairs: list[Row]


def segment_tables(db: Connection, model: str, figure: Callable[[float | None], str]) -> SegmentTables:
    def rows(query: str) -> list[Row]:
        found = db.execute(query, [model])
        return [dict(zip((c[0] for c in found.description), row, strict=True)) for row in found.fetchall()]

    described = {row["segment"]: row for row in rows("from household_fits where model = ?")}
    fits = [
        described.get(row["segment"], {}) | row for row in rows("from fits where model = ? order by segment")
    ]
    cells: dict[str, dict[str | None, tuple[str, str]]] = {}
    for row in rows("from estimates where model = ? order by position, parameter"):
        error = figure(row["std_error"]) if row["std_error"] is not None else row["status"]
        shown = figure(row["estimate"]), "" if error == "estimated" else f"({error})"
        cells.setdefault(row["parameter"], {})[row["segment"]] = shown
    tests = []
    if "pooling_tests" in relations(db):
        tests = rows(
            "from pooling_tests where model = ? order by other_segment is not null, segment, other_segment"
        )
    return SegmentTables(
        [(fit["segment"] or "all") + " (pooled)" * bool(fit.get("pooled")) for fit in fits],
        all(fit["converged"] for fit in fits),
        " ".join(dict.fromkeys(fit["method"] for fit in fits if fit.get("method"))),
        " or ".join(sorted({str(_ERRORS.get(fit["std_errors"], fit["std_errors"])) for fit in fits})),
        [(name, [row.get(fit["segment"], ("", "")) for fit in fits]) for name, row in cells.items()],
        [*_filled(_FIT, fits), ("Converged", ["yes" if fit["converged"] else "NO" for fit in fits])],
        _filled(_CHECKS, fits),
        _pooling(tests[0], tests[1:]) if tests else "",
        tests[1:],
    )


def _filled(templates: dict[str, str], fits: list[Row]) -> list[tuple[str, list[str]]]:
    def cell(template: str, fit: Row) -> str:
        try:
            return template.format_map({key: value for key, value in fit.items() if value is not None})
        except KeyError:
            return ""

    found = [(label, [cell(template, fit) for fit in fits]) for label, template in templates.items()]
    return [(label, cells) for label, cells in found if any(cells)]


def _pooling(test: Row, pairs: list[Row]) -> str:
    if not test["converged"]:
        return "There is no test of pooling the types, because one of its fits did not converge."
    p = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.3f}"
    text = (
        f"Pooling the types is {'' if test['p_value'] < _LEVEL else 'not '}rejected at {_LEVEL:.0%}: likelihood ratio "
        f"{test['statistic']:,.1f} on {test['df']} degrees of freedom, {p}."
    )
    if tested := [pair for pair in pairs if pair["converged"]]:
        text += (
            f" It is rejected for {sum(pair['p_value'] < _LEVEL for pair in tested)} of {len(tested)} pairs."
        )
    return text
