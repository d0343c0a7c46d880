"""A statsmodels summary of an estimate."""

import textwrap

import numpy as np
from scipy.special import ndtr, ndtri
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params

from tradearea.estimation.revenue.results import Estimate


def summarise(estimate: Estimate) -> Summary:
    statistics = [
        ("Converged:", "yes" if estimate.converged else "NO", "R-squared (logs):", f"{estimate.r2:.3f}"),
        ("Stores in objective:", f"{estimate.n_stores:,}", "Sum of squares:", f"{estimate.ssr:,.4f}"),
        ("Tract-store pairs:", f"{estimate.n_pairs:,}", "AIC:", f"{estimate.aic:,.1f}"),
        ("Covariance type:", estimate.model.std_errors, "BIC:", f"{estimate.bic:,.1f}"),
    ]
    table, rows = estimate.table(), []
    for value, error, status in zip(table["estimate"], table["std_error"], table["status"], strict=True):
        if not error > 0:
            rows.append([f"{value:.4f}", status, "", "", "", ""])
            continue
        z, reach = value / error, ndtri(0.975) * error
        numbers = (z, 2 * ndtr(-np.abs(z)), value - reach, value + reach)
        rows.append([f"{value:.4f}", f"{error:.4f}", *(f"{number:.3f}" for number in numbers)])
    headers = ["coef", "std err", "z", "P>|z|", "[0.025", "0.975]"]
    summary = Summary()
    summary.tables = [
        SimpleTable(
            [[a, b, f"  {c}", d] for a, b, c, d in statistics],
            title="Spatial Nested Logit Results",
            txt_fmt=fmt_2cols | {"data_aligns": "lrlr"},
        ),
        SimpleTable(rows, headers, estimate.names, txt_fmt=fmt_params),
    ]
    if estimate.cautions:
        summary.add_extra_txt([textwrap.fill(f"Warning: {text}", 78) for text in estimate.cautions.values()])
    return summary
