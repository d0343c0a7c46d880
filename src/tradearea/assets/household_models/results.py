"""A household model's results as text, with a column for each segment.

It reads `estimates`, `fits` and `household_fits`, and `pooling_tests` if there is one. A figure that the model's
estimator leaves null has no row.
"""

from dataclasses import dataclass

from tradearea.errors import counted
from tradearea.report.source import Row, Source
from tradearea.report.summary import filled
from tradearea.report.wording import figure, p_value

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
_HYPOTHESES = {
    "distance": ("That no categories interact", "distance statistic"),
    "overidentification": ("That all the moments hold", "Hansen's J"),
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


def segment_tables(source: Source, model: str) -> SegmentTables:
    def rows(query: str) -> list[Row]:
        return source.rows(query, model)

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
    if source.has("pooling_tests"):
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
    found = [(label, [filled(template, fit) for fit in fits]) for label, template in templates.items()]
    return [(label, cells) for label, cells in found if any(cells)]


def _pooling(test: Row, pairs: list[Row]) -> str:
    if not test["converged"]:
        return "There is no test of pooling the types, because one of its fits did not converge."
    text = (
        f"Pooling the types is {'' if test['p_value'] < _LEVEL else 'not '}rejected at {_LEVEL:.0%}: likelihood ratio "
        f"{test['statistic']:,.1f} on {test['df']} degrees of freedom, {p_value(test['p_value'])}."
    )
    if tested := [pair for pair in pairs if pair["converged"]]:
        text += (
            f" It is rejected for {sum(pair['p_value'] < _LEVEL for pair in tested)} of {len(tested)} pairs."
        )
    return text


def tests_in_words(source: Source, model: str) -> list[str]:
    """The tests of a fit by the method of moments."""
    query = "from moment_tests where model = ? and converged order by test"
    return [
        f"{_HYPOTHESES[row['test']][0]} is {'' if row['p_value'] < _LEVEL else 'not '}rejected at {_LEVEL:.0%}: "
        f"{_HYPOTHESES[row['test']][1]} {row['statistic']:,.1f} on {counted(row['df'], 'degree')} of freedom, "
        f"{p_value(row['p_value'])}."
        for row in (source.rows(query, model) if source.has("moment_tests") else [])
    ]
