"""What a run prints at its end, read from the published warehouse."""

import shlex
from pathlib import Path

from tradearea.cli.console import print_table, say, warn
from tradearea.study.folder import REPORT_FILE, WAREHOUSE_FILE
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
        for name in study.mergers:
            _print_merger(db, name)
        print(flush=True)
        for (message,) in db.sql(
            "select message from checks where not passed order by step, name"
        ).fetchall():
            warn(message)
    folder = folder if folder.is_dir() else folder.parent
    say(f"Report:     {folder / REPORT_FILE}")
    say(
        f'Warehouse:  {folder / WAREHOUSE_FILE}  (try:  tradearea sql {shlex.quote(str(folder))} "show tables")'
    )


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


def _print_merger(db: Connection, name: str) -> None:
    query = "select parties, guidelines, model, converged from mergers where merger = ?"
    [(parties, guidelines, model, converged)] = db.execute(query, [name]).fetchall()
    caution = "" if converged else ", which DID NOT CONVERGE"
    print(f"\nMerger {name}: {' + '.join(parties)}, by {guidelines} thresholds, on model {model}{caution}\n")
    query = """
        select verdict, count(tract_id), coalesce(sum(population), 0), count(store_id)
        from (from merger_tracts union all by name from merger_stores)
        left join (select tract_id, population from tracts) using (tract_id)
        where merger = ? group by verdict
    """
    counts = {verdict: figures for verdict, *figures in db.execute(query, [name]).fetchall()}
    rows = [
        (verdict, *(f"{count:,.0f}" for count in counts.get(verdict, (0, 0, 0))))
        for verdict in ("presumed", "scrutiny", "no_concern")
    ]
    print_table(
        ["verdict", "tracts in the overlap", "people", "parties' stores"], rows, [False, True, True, True]
    )
