"""What a run prints at its end, read from the published warehouse."""

from pathlib import Path

from tradearea.cli.console import print_table, say, warn
from tradearea.study.folder import WAREHOUSE_FILE
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection, reading


def figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.4f}" if value == 0 or 0.001 <= abs(value) < 1e6 else f"{value:.3e}"


def print_results(study: Study, folder: Path) -> None:
    with reading(study.folder) as db:
        for name in study.models:
            _print_model(db, name)
        print(flush=True)
        for (message,) in db.sql(
            "select message from checks where not passed order by step, name"
        ).fetchall():
            warn(message)
    folder = folder if folder.is_dir() else folder.parent
    say(f'{folder / WAREHOUSE_FILE} is up to date. Look inside with:  tradearea sql {folder} "show tables"')


def _print_model(db: Connection, name: str) -> None:
    query = "select converged, n_stores, n_pairs, ssr, r2, std_errors from fits where model = ?"
    for converged, n_stores, n_pairs, ssr, r2, errors in db.execute(query, [name]).fetchall():
        print(
            f"\nModel {name}: {'converged' if converged else 'DID NOT CONVERGE; do not rely on these numbers'}"
        )
        fit = "" if r2 is None else f", sum of squares {ssr:,.2f}, R2 {r2:.3f}, {errors} standard errors"
        print(f"{n_stores:,} stores fitted, {n_pairs:,} tract-store pairs{fit}\n")
    query = "select parameter, estimate, std_error, status from estimates where model = ? order by position"
    rows = [
        (parameter, figure(value), figure(error) or status)
        for parameter, value, error, status in db.execute(query, [name]).fetchall()
    ]
    print_table(["parameter", "estimate", "std. error"], rows, [False, True, True])
