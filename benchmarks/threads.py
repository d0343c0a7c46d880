"""Whether results depend on the number of threads: each demo study and the national case, with 1 and with several.

The count goes to the kernels, BLAS, Arrow, DuckDB and [workers]. OpenBLAS takes no more threads than there are cores.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import machine, write_case
from warehouse_tables import Results, differences, read_results

from tradearea.assets.demos import DEMOS, write_demo

# A case's file ends with its model.
NATIONAL = """
match_revenues = true
intervals = { draws = 250 }

[mergers.deal]
parties = ["Chain 01", "Chain 02"]
areas = { radius = 5 }
prices = true
margin = 0.3
remedy = { buyer = "New Co" }
"""
# DuckDB takes its count from no variable.
COMMAND = """
import os, duckdb
connect, threads = duckdb.connect, int(os.environ["OMP_NUM_THREADS"])
duckdb.connect = lambda *a, config=(), **k: connect(*a, config={"threads": threads, **dict(config)}, **k)
from tradearea.cli.app import main
main()
"""


def results_with(threads: int, study: Path) -> Results:
    """Runs a copy of `study`, beside it."""
    folder = shutil.copytree(study, study.with_name(f"{study.name}-{threads}"))
    with (folder / "tradearea.toml").open("a") as settings:
        settings.write(f"\n[workers]\ncores = {threads}\n")
    counts = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(threads))
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, "run", folder],
        env=os.environ | counts,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"The run of {folder} failed:\n{done.stderr}")
    return read_results(folder)


def is_identical(name: str, threads: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        (study := Path(scratch, name)).mkdir()
        if name == "national":
            write_case(name, study, NATIONAL)
        else:
            write_demo(study, name)
        one, several = (results_with(count, study) for count in (1, threads))
    found, tables = differences(one, several), sorted({*one, *several})
    print(
        f"\n{name}: {len(tables) - len(found)} of {len(tables)} tables are identical with 1 and {threads} threads"
    )
    for table in tables:
        verdict = "differs by {:.1e}, in {}".format(*found[table]) if table in found else "identical"
        print(f"  {table:<36}{len(one.get(table, ())):>12,} rows  {verdict}", flush=True)
    return not found


def main() -> None:
    studies = [*DEMOS, "national"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=studies)
    parser.add_argument("--threads", type=int, default=max(4, os.cpu_count() or 1))
    options = parser.parse_args()
    if options.threads < 2:
        parser.error("--threads is compared with 1, so it must be 2 or more")
    print(machine())
    if differing := [name for name in options.studies if not is_identical(name, options.threads)]:
        sys.exit(f"\nResults depend on the number of threads in: {', '.join(differing)}")
    print("\nEvery table is identical.")


if __name__ == "__main__":
    main()
