"""The national case with one merger, from files to report, as a user runs it."""

import tempfile
from pathlib import Path

from harness import run_study, write_case, yardstick

from tradearea.warehouse.connection import reading

MERGER = '\n[mergers.deal]\nparties = ["Chain 01", "Chain 02"]\n'
# Each part is the steps whose names match.
PARTS = {
    "choice sets, and writing them": "choice_sets$",
    "competition measures and the merger": "(substitution|concentration)$|^mergers/",
    "the paper's tables, in SQL": "^(chain|merger|store|tract|concentration|estimates)_",
    "the report": "^report$",
}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_case("national", folder, MERGER)
        rows = {"whole run": run_study(folder)}
        with reading(folder) as db:
            [(n_pairs, ssr, fit)] = db.sql("select n_pairs, ssr, seconds from fits").fetchall()
            rows["cold fit with standard errors"] = (fit, 0)
            for part, pattern in PARTS.items():
                query = "select sum(seconds) from build_steps where regexp_matches(step, ?)"
                rows[part] = (db.execute(query, [pattern]).fetchall()[0][0], 0)
        rows["a run with nothing changed"] = run_study(folder)
        megabytes = (folder / "report.html").stat().st_size / 1e6
    unit = yardstick(n_pairs)
    print(
        f"\n{n_pairs:,} pairs, sum of squares {ssr:.2f}, report {megabytes:.1f} MB, yardstick {unit * 1000:.1f} ms"
    )
    for part, (seconds, gigabytes) in rows.items():
        print(
            f"{part:<38}{seconds:6.1f} s {seconds / unit:6.0f} yardsticks"
            + (f"{gigabytes:6.2f} GB" if gigabytes else "")
        )


if __name__ == "__main__":
    main()
