"""A statsmodels summary of an estimate."""

import html
import math
import textwrap

from scipy.special import ndtr, ndtri
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from tradearea.estimation.revenue.results import Estimate


class _Summary(Summary):
    """statsmodels puts text into HTML as it stands, and names here come from the user's data."""

    def __init__(self, estimate: Estimate) -> None:
        super().__init__()
        self._estimate = estimate
        self.tables = _tables(estimate, estimate.names)
        if notes := _notes(estimate):
            self.add_extra_txt([textwrap.fill(text, 78) for text in notes])

    def as_html(self) -> str:
        tables = _tables(self._estimate, [html.escape(name) for name in self._estimate.names])
        notes = [f"<p>{html.escape(text)}</p>" for text in _notes(self._estimate)]
        return "\n".join([*(table.as_html() for table in tables), *notes])


def summarise(estimate: Estimate) -> Summary:
    return _Summary(estimate)


def _notes(estimate: Estimate) -> list[str]:
    notes = []
    if estimate.panel:
        notes.append(f"Fitted to the periods {', '.join(estimate.panel.periods)}.")
    if estimate.kind_of_errors in ("clustered", "conley"):
        notes.append(f"Standard errors: {estimate.errors_in_words}.")
    if estimate.model.error == "additive":
        notes.append(
            "The error is additive: the sum of squares, AIC and BIC are of revenue itself, and cannot be "
            "compared with those of a fit in logs."
        )
    if estimate.starts:
        same = sum(start.converged and start.outcome != "other optimum" for start in estimate.starts)
        notes.append(f"{same} of {len(estimate.starts)} starts reached this optimum.")
    return notes + [f"Warning: {text}" for text in estimate.warnings.values()]


def _tables(estimate: Estimate, names: list[str]) -> list[SimpleTable]:
    parameters = _parameters(estimate, names)
    return [_statistics(estimate, len(parameters.as_text().splitlines()[0])), parameters]


def _statistics(estimate: Estimate, width: int) -> SimpleTable:
    ssr = f"{estimate.ssr:,.4f}" if estimate.ssr < 1e7 else f"{estimate.ssr:.6e}"
    statistics = [
        ("Converged:", "yes" if estimate.converged else "NO", "R-squared (logs):", f"{estimate.r2:.3f}"),
        ("Stores in objective:", f"{estimate.n_stores:,}", "Sum of squares:", ssr),
        ("Tract-store pairs:", f"{estimate.n_pairs:,}", "AIC:", f"{estimate.aic:,.1f}"),
        ("Covariance type:", estimate.kind_of_errors, "BIC:", f"{estimate.bic:,.1f}"),
    ]
    if estimate.borrowed_from:
        r2 = "" if math.isnan(estimate.r2) else f"{estimate.r2:.3f}"
        statistics = [
            ("Parameters:", "BORROWED", "Revenues compared:", f"{estimate.n_compared:,}"),
            ("Tract-store pairs:", f"{estimate.n_pairs:,}", "R-squared (logs):", r2),
        ]
    values = (width - 42) // 2
    return SimpleTable(
        [[a, b, f"   {c}", d] for a, b, c, d in statistics],
        title="Spatial Nested Logit Results",
        txt_fmt={
            "data_aligns": "lrlr",
            "colsep": "",
            "colwidths": [21, values, 21, width - 42 - values],
        },
    )


def _parameters(estimate: Estimate, names: list[str]) -> SimpleTable:
    table, rows = estimate.table(), []
    for value, error, status in zip(table["estimate"], table["std_error"], table["status"], strict=True):
        if not error > 0:
            rows.append([_figure(value), status, "", "", "", ""])
            continue
        z, reach = value / error, ndtri(0.975) * error
        test = [f"{z:.3f}", f"{2 * ndtr(-abs(z)):.3f}"]
        rows.append([_figure(value), _figure(error), *test, _figure(value - reach), _figure(value + reach)])
    headers = ["coef", "std err", "z", "P>|z|", "[0.025", "0.975]"]
    return SimpleTable(rows, headers, names, txt_fmt=fmt_params)


def _figure(number: float) -> str:
    """A slope on square feet or metres must not print as 0.0000."""
    return f"{number:.4f}" if number == 0 or 1e-3 <= abs(number) < 1e5 else f"{number:.2e}"
