"""Each price index on simulated panels of the papers' shape, beside a plain pandas version that checks its values.

Each runs in a process of its own, from checked tables in a DuckDB file to its results, at the default memory_gb.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from harness import machine, measure
from purchase_files import simulate_panel
from threadpoolctl import threadpool_limits

from tradearea.sql_text import literal
from tradearea.study.schema import Study
from tradearea.warehouse.connection import connect

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/panel"))
import plain_indices as plain
from index_runs import run_step

BASE = {"base_chain": "chain 0"}
SETTINGS = {
    "two_stage": BASE | {"period": "week", "min_quarters": 7},
    "hedonic": BASE | {"base_region": "region 0"},
    "scanner": {"period": "week"},
}
TARGET_SECONDS, TARGET_GIGABYTES, TOLERANCE = 60, 4, 1e-8


def simulate(file: str, n_lines: str) -> None:
    with connect(Path(file)) as db:
        simulate_panel(db, int(n_lines))


def with_tradearea(file: str, method: str) -> None:
    with connect(Path(file)) as db:
        db.execute(
            f"set memory_limit = '{Study().memory_gb}GB'; set temp_directory = {literal(file + '.spill')}"
        )
        began = time.perf_counter()
        run_step(db, ("purchases", "products", "households", "scanner"), method=method, **SETTINGS[method])
        db.execute("checkpoint")
        Path(file + ".seconds").write_text(str(time.perf_counter() - began))


def with_pandas(file: str, method: str) -> None:
    # As in tradearea: on matrices this small, threads only wait for each other.
    with connect(Path(file), read_only=True) as db, threadpool_limits(1, "blas"):
        began = time.perf_counter()

        def read(query: str) -> pd.DataFrame:
            return db.sql(query).to_arrow_table().to_pandas(date_as_object=False)

        products = read("from products")
        if method == "scanner":
            values = plain.scanner(
                read("select * exclude (chain) from scanner"), products, **SETTINGS[method]
            )
        else:
            purchases = read("select * exclude (store_id) from purchases")
            values = getattr(plain, method)(purchases, products, read("from households"), **SETTINGS[method])
        Path(file + ".seconds").write_text(str(time.perf_counter() - began))
        found = read("from store_price_indices" if method == "scanner" else "from price_indices")
    Path(file + ".gap").write_text(str(plain.largest_gap(found, values)))


def timed(task: str, file: Path, method: str) -> tuple[float, float]:
    _, gigabytes = measure(__file__, "--task", task, file, method)
    return float(Path(f"{file}.seconds").read_text()), gigabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=float, nargs="+", default=[1.6e6, 16e6], help="such as 1.6e6 16e6")
    parser.add_argument("--methods", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument(
        "--no-pandas", action="store_true", help="skip the comparison, which takes most of the time"
    )
    parser.add_argument("--task", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.task:
        tasks = {"simulate": simulate, "tradearea": with_tradearea, "pandas": with_pandas}
        return tasks[options.task[0]](*options.task[1:])

    print(machine())
    print(f"Targets: under {TARGET_SECONDS} s and {TARGET_GIGABYTES} GB, and growth no faster than the data.")
    print(f"{'lines':>11}  {'index':<10}{'s':>7}{'GB':>6}{'pandas s':>10}{'GB':>6}{'largest gap':>13}")
    sizes, times, faults = sorted(map(int, options.lines)), {}, []
    for n_lines in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "panel.duckdb")
            measure(__file__, "--task", "simulate", file, n_lines)
            for method in options.methods:
                seconds, gigabytes = timed("tradearea", file, method)
                times[method, n_lines] = seconds
                row = f"{n_lines:>11,}  {method:<10}{seconds:7.1f}{gigabytes:6.2f}"
                if not options.no_pandas:
                    row += "{:10.1f}{:6.2f}".format(*timed("pandas", file, method))
                    gap = float(Path(f"{file}.gap").read_text())
                    row += f"{gap:13.1e}"
                    faults += [] if gap < TOLERANCE else [f"{method} at {n_lines:,} lines"]
                missed = seconds >= TARGET_SECONDS or gigabytes >= TARGET_GIGABYTES
                print(row + ("  MISSES THE TARGET" if missed else ""), flush=True)
    for method in options.methods if len(sizes) > 1 else ():
        growth = times[method, sizes[-1]] / times[method, sizes[0]]
        print(f"{method}: {growth:.1f} times the time for {sizes[-1] / sizes[0]:.1f} times the lines")
    if faults:
        sys.exit(f"The values differ from those of pandas: {', '.join(faults)}.")
    return None


if __name__ == "__main__":
    main()
