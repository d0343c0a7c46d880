"""Whole commands beside those of an earlier commit: their times, their memory, and whether the results agree.

The earlier commit is installed under build/, with uv. All the jobs take about a quarter of an hour on two cores.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import duckdb
from harness import machine, measure, national_reference, run_study, write_case

HERE = Path(__file__).resolve().parent
RELEASE = "2a62a83"
MERGER = '\n[mergers.deal]\nparties = ["Chain 13", "Chain 33"]\nmargin = 0.30\n'
INTERVALS = "\nintervals = { draws = 1000 }\n"
OLD_JOB = INTERVALS + MERGER + 'remedy = { buyer = "New Co" }\n'
NEW_JOB = (
    INTERVALS
    + "match_revenues = true\n"
    + MERGER
    + "areas = { radius = 5 }\nprices = true\n"
    + 'remedy = { buyer = "New Co", clears = ["areas", "prices"], max_price_rise = 0.02 }\n'
)
# By table, its key and the figures that must agree.
SCREEN = {
    "estimates": ("parameter", "estimate std_error"),
    "store_diversion": ("from_store, to_store", "diversion"),
    "merger_tracts": ("tract_id", "hhi_after delta merged_share"),
    "merger_stores": ("store_id", "delta diversion guppi offsetting_saving"),
}
DRAWS = {
    "chain_diversion_intervals": ("from_chain, to_chain", "diversion_lower diversion_upper"),
    "owner_diversion_intervals": ("from_owner, to_owner", "diversion_lower diversion_upper"),
    "merger_tract_intervals": ("tract_id", "delta_lower delta_upper chance_presumed"),
    "merger_store_intervals": ("store_id", "delta_lower delta_upper guppi_lower guppi_upper chance_flagged"),
}
INDEX = {"price_indices": ("chain, category, region, household_type, period", "value imputed_share")}
# It uses only what both commits offer.
FIT = """
import json, sys, pandas, tradearea
data, settings, repeats, out = sys.argv[1:]
frames = [pandas.read_parquet(f"{data}/{name}.parquet") for name in ("stores", "tracts")]
fits = [tradearea.fit(*frames, **json.loads(settings)).statistics for _ in range(int(repeats))]
assert all(fit["converged"] for fit in fits)
json.dump([fit["seconds"] for fit in fits], open(out, "w"))
"""


@dataclass(frozen=True)
class Pair:
    """A study folder for each commit. Every result is the earlier commit's, and then this one's."""

    python: Path
    old: Path
    new: Path

    def run(self) -> list[tuple[float, float]]:
        return [run_study(self.old, self.python), run_study(self.new)]

    def write(self, extra: str) -> None:
        for folder in (self.old, self.new):
            write_case("national", folder, extra)

    def forget(self) -> None:
        for folder in (self.old, self.new):
            (folder / "warehouse.duckdb").unlink(missing_ok=True)
            shutil.rmtree(folder / ".tradearea", ignore_errors=True)

    def sql(self, query: str) -> tuple:
        with duckdb.connect() as db:
            for name, folder in (("earlier", self.old), ("later", self.new)):
                path = str(folder / "warehouse.duckdb").replace("'", "''")
                if (folder / "warehouse.duckdb").exists():
                    db.execute(f"attach '{path}' as {name} (read_only)")
            return db.execute(query).fetchall()[0]

    def agreement(self, tables: dict[str, tuple[str, str]]) -> str:
        """The largest difference in any figure, as a share of its column's largest value."""
        found, n_rows, n_lone = [], 0, 0
        for table, (key, figures) in tables.items():
            same = " and ".join(f"a.{each} is not distinct from b.{each}" for each in key.split(", "))
            both = f"from earlier.{table} as a full join later.{table} as b on {same}"
            for column in figures.split():
                query = f"select max(abs(a.{column} - b.{column})) / (max(abs(a.{column})) + 1e-300) {both}"
                found.append((self.sql(query)[0], f"{table}.{column}"))
            n, lone = self.sql(
                f"select count(*), count_if((a.{column} is null) <> (b.{column} is null)) {both}"
            )
            n_rows, n_lone = n_rows + n, n_lone + lone
        return (
            "largest difference {:.1e} ({})".format(*max(found))
            + f"; {n_lone} of {n_rows:,} rows in only one"
        )


def installed(commit: str) -> Path:
    folder = HERE.parent / "build" / f"release-{commit}"
    python = folder / "environment/bin/python"
    if not (folder / "whole").exists():
        shutil.rmtree(folder, ignore_errors=True)
        source, install = folder / "source", ["uv", "pip", "install", "--quiet", "--compile-bytecode"]
        for command in (
            ["git", "clone", "--quiet", HERE.parent, source],
            ["git", "-C", source, "checkout", "--quiet", commit],
            ["uv", "venv", "--quiet", "--python", sys.executable, folder / "environment"],
            [*install, "--python", python, "-r", source / "requirements.lock", source],
        ):
            subprocess.run([str(each) for each in command], check=True)
        (folder / "whole").touch()
    return python


def row(job: str, runs: list[list[tuple[float, float]]]) -> str:
    """The median seconds and the highest memory of each commit's runs."""
    old, new = ((median(t for t, _ in each), max(m for _, m in each)) for each in zip(*runs, strict=True))
    sides = "   ".join(f"{seconds:6.1f} s {gigabytes:4.2f} GB" for seconds, gigabytes in (old, new))
    return f"{job:<44}{sides}   {old[0] / new[0]:4.1f} times as fast"


def national(pair: Pair) -> Iterator[str]:
    pair.write(OLD_JOB)
    old, new = pair.run()
    yield row("national, with intervals and a remedy", [[old, new]])
    yield "    " + pair.agreement(SCREEN | DRAWS)
    sizes = pair.sql("select a.n_stores, b.n_stores from earlier.remedy_summary a, later.remedy_summary b")
    yield "    the package has {} stores, and now {}".format(*sizes)
    steps = "select string_agg(printf('%s %.1f', step, seconds), ', ' order by seconds desc) from later.build_steps"
    yield "    seconds: " + pair.sql(f"{steps} where seconds > 0.7")[0]
    pair.write(OLD_JOB.replace("0.30", "0.25"))
    yield "    after a new margin, this commit takes {:.1f} s and {:.2f} GB".format(*run_study(pair.new))
    pair.forget()
    pair.write(NEW_JOB)
    yield row("with matching, areas and prices as well", [[old, run_study(pair.new)]])
    yield "    seconds: " + pair.sql(f"{steps} where seconds > 0.7")[0]


def margin(pair: Pair) -> Iterator[str]:
    pair.write(MERGER)
    yield row("national, with a merger alone", [pair.run()])
    runs = []
    for value in ("0.25", "0.35", "0.20"):
        pair.write(MERGER.replace("0.30", value))
        runs.append(pair.run())
    yield row("a rerun after a new margin", runs)
    yield "    " + pair.agreement(SCREEN)


def purchases(pair: Pair) -> Iterator[str]:
    for millions, repeats in ((4, 3), (16, 1)):
        measure(HERE / "purchase_files.py", f"{millions}e6", pair.old)
        shutil.copytree(pair.old, pair.new, dirs_exist_ok=True)
        runs = []
        for _ in range(repeats):
            pair.forget()
            runs.append(pair.run())
        yield row(f"{millions} million purchase lines to an index", runs)
        yield "    " + pair.agreement(INDEX)


def fits(pair: Pair) -> Iterator[str]:
    root, out = national_reference(), pair.new / "seconds.json"
    study = tomllib.loads((root / "cases/national/tradearea.toml").read_text())
    settings = json.dumps(study["choice_sets"] | study["models"]["baseline"])
    measure(HERE / "national_copies.py", 10, pair.new / "national")
    for name, python in (("before", pair.python), ("now", None)):
        seconds = []
        for data, repeats in ((root / "data/national", 5), (pair.new / "national", 3)):
            measure("-W", "ignore", "-c", FIT, data, settings, repeats, out, python=python)
            seconds.append(median(json.loads(out.read_text())))
        small, large = seconds
        yield f"the fit {name}: {small:.2f} s, and {large:.1f} s at ten times the size: {large / small:.1f} times"


JOBS: dict[str, Callable[[Pair], Iterator[str]]] = {
    job.__name__: job for job in (national, margin, purchases, fits)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--commit", default=RELEASE)
    options = parser.parse_args()
    python = installed(options.commit)
    print(f"{machine()}\n{'':<46}{options.commit:<19}this checkout")
    for job in options.jobs:
        with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
            for line in JOBS[job](Pair(python, Path(old), Path(new))):
                print(line, flush=True)


if __name__ == "__main__":
    main()
