"""The price regressions on simulated scanner files, from the files to the report, by `tradearea run`."""

import argparse
import json
import resource
import sys
import tempfile
from pathlib import Path

from harness import machine, measure, run_study

from tradearea.estimation.price_regressions.simulation import simulate_scanner
from tradearea.sql_text import literal
from tradearea.study.folder import working_in
from tradearea.warehouse.connection import connect, reading

MARKET = {"n_chains": 200, "n_states": 48, "counties_per_state": 64, "n_weeks": 156}
# The fewer the products, the less the store index shrinks the data.
SHAPES = {
    "products": {"n_categories": 2, "products_per_category": 20},
    "stores": {"n_categories": 1, "products_per_category": 5},
    "categories": {"n_categories": 8, "products_per_category": 3},
}
TARGET_SECONDS, TARGET_GIGABYTES = 60, 4
STUDY = """
[inputs]
stores.path = "stores.csv"
products.path = "products.csv"
bans.path = "bans.csv"
scanner.path = "scanner/"

[price_regressions.bans]
base_period = [2023-01-01, 2023-03-31]

[price_regressions.bans.peak_seasons]
"""


def write_study(folder: str, shape: str, n_rows: str, file_format: str) -> None:
    per_store = MARKET["n_weeks"] * SHAPES[shape]["n_categories"] * SHAPES[shape]["products_per_category"]
    market = simulate_scanner(-(-int(n_rows) // per_store), **MARKET, **SHAPES[shape])
    for name in ("stores", "products", "bans", "truth"):
        getattr(market, name).to_csv(Path(folder, f"{name}.csv"), index=False)
    seasons = [f"{json.dumps(name)} = {json.dumps(days)}" for name, days in market.peak_seasons.items()]
    Path(folder, "tradearea.toml").write_text(STUDY + "\n".join(seasons))
    Path(folder, "scanner").mkdir()
    with connect() as db:
        for year, rows in market.scanner.groupby(market.scanner["date"].dt.year):
            db.register("drawn", rows)
            file = literal(f"{folder}/scanner/{year}.{file_format}")
            db.execute(f"copy (select * replace (date::date as date) from drawn) to {file}")


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def results(folder: Path) -> tuple:
    with reading(folder) as db, working_in(folder):
        [row] = db.sql("""
            select
                (select count(*) from regression_store_prices),
                sum(seconds) filter (not regexp_matches(step, '^(price_regressions/|report)')),
                sum(seconds) filter (step like '%/indices'),
                sum(seconds) filter (step like '%/estimates'),
                (
                    select max(abs(estimate - value) / std_error)
                    from price_coefficients as found join 'truth.csv' as truth
                        on segment = category || ': ' || regression and found.parameter = truth.parameter
                )
            from build_steps
        """).fetchall()
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=20e6)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--format", choices=["csv", "parquet"], default="csv")
    parser.add_argument("--write", nargs=4, help=argparse.SUPPRESS)
    options = parser.parse_args()
    print(machine())
    if options.write:
        return write_study(*options.write)

    print(
        f"{options.rows:,.0f} rows of {options.format}. Targets: under {TARGET_SECONDS} s and {TARGET_GIGABYTES} GB."
    )
    print("Largest z is the largest gap from a planted effect, in standard errors.")
    headers = ("store indices", "ingest s", "indices s", "fits s", "total s", "CPU s", "GB", "largest z")
    print(f"{'shape':<11}" + "".join(f"{header:>14}" for header in headers))
    missed = []
    for shape in options.shapes:
        with tempfile.TemporaryDirectory() as scratch:
            measure(__file__, "--write", scratch, shape, int(options.rows), options.format)
            before = cpu_seconds()
            seconds, gigabytes = run_study(Path(scratch))
            n_indices, *parts, z = results(Path(scratch))
            figures = (*parts, seconds, cpu_seconds() - before, gigabytes, z)
        print(f"{shape:<11}{n_indices:14,}" + "".join(f"{figure:14.1f}" for figure in figures), flush=True)
        missed += [shape] * (seconds >= TARGET_SECONDS or gigabytes >= TARGET_GIGABYTES)
    if missed:
        sys.exit(f"These shapes miss the target: {', '.join(missed)}.")
    return None


if __name__ == "__main__":
    main()
