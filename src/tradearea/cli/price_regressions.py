"""The price regressions, as a run prints them."""

from tradearea.cli.console import figure, print_first
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_MOST_ROWS = 60
_ROWS = """
select category, regression, parameter, status, estimate, std_error, low, high, variance_left, n_rows, n_clusters
from price_coefficients join price_regression_fits using (name, category, regression)
where name = ? order by category, position
"""
_HEADERS = ["category", "regression", "regressor", "estimate", "std. error", "95% interval"]
_HEADERS += ["variance left", "rows", "chains"]


def print_price_regressions(db: Connection, study: Study) -> None:
    for name, settings in study.price_regressions.items():
        summed = ", with a chain's stores summed" if settings.sum_stores else ""
        print(f"\nPrice regressions {name}: log prices{summed}, with errors clustered by chain\n")
        found = db.execute(_ROWS, [name]).fetchall()
        rows = [
            (
                *labels,
                figure(estimate) or status,
                figure(error),
                "" if error is None else f"{low:z.4f} to {high:z.4f}",
                "" if left is None else f"{100 * left:.3g}%",
                f"{n_rows:,}",
                f"{n_clusters:,}",
            )
            for *labels, status, estimate, error, low, high, left, n_rows, n_clusters in found
        ]
        print_first(_HEADERS, rows, [i > 2 for i in range(len(_HEADERS))], "price_coefficients", _MOST_ROWS)
