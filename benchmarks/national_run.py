"""The national case with one merger, from files to report, as a user runs it."""

import argparse
import tempfile
from pathlib import Path

from harness import machine, measure, run_study, write_case

from tradearea.warehouse.connection import reading

MERGER = '\n[mergers.deal]\nparties = ["Chain 01", "Chain 02"]\n'
# Each part is the steps whose names match.
PARTS = {
    "reading and checking the files": "^(raw_|stg_)?(stores|tracts)$|/sample$",
    "choice sets, and writing them": "choice_sets$",
    "predictions, and writing the flows": "/predictions$",
    "competition measures and the merger": "(substitution|concentration)$|^mergers/",
    "the paper's tables, in SQL": "^(chain|merger|store|tract|concentration|estimates)_",
    "the report": "^report$",
}


def write_study(folder: Path, times: int) -> None:
    write_case("national", folder, MERGER, data=None if times == 1 else folder)
    if times > 1:
        # A child's peak memory counts from its parent's, so the copies are made in a process of their own.
        measure(Path(__file__).with_name("national_copies.py"), times, folder / "national")


def run(times: int) -> tuple[float, float]:
    """Prints the parts of one run, and returns the seconds and gigabytes of the whole."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_study(folder, times)
        rows = {"whole run": run_study(folder)}
        with reading(folder) as db:
            [(n_pairs, ssr, fit)] = db.sql("select n_pairs, ssr, seconds from fits").fetchall()
            rows["cold fit with standard errors"] = (fit, 0)
            for part, pattern in PARTS.items():
                query = "select sum(seconds) from build_steps where regexp_matches(step, ?)"
                rows[part] = (db.execute(query, [pattern]).fetchall()[0][0], 0)
        rows["a run with nothing changed"] = run_study(folder)
        megabytes = (folder / "report.html").stat().st_size / 1e6
    print(f"\n{n_pairs:,} pairs, sum of squares {ssr:.2f}, report {megabytes:.1f} MB")
    for part, (seconds, gigabytes) in rows.items():
        print(f"{part:<38}{seconds:6.2f} s" + (f"{gigabytes:6.2f} GB" if gigabytes else ""))
    return rows["whole run"]


def copies_asked_for(description: str | None) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--times",
        type=int,
        default=1,
        choices=range(1, 13),
        metavar="N",
        help="also run N copies of the case, up to 12, and give the growth; allow 1 GB for each",
    )
    return parser.parse_args().times


def main() -> None:
    times = copies_asked_for(__doc__)
    print(machine())
    seconds, gigabytes = run(1)
    if times > 1:
        longer, larger = run(times)
        print(
            f"\nAt {times} times the size: {longer / seconds:.1f} times the time, {larger / gigabytes:.1f} times the memory"
        )


if __name__ == "__main__":
    main()
