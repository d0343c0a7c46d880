"""The national case from files to a published warehouse, as a user runs it."""

import tempfile
from pathlib import Path

from harness import run_study, write_case, yardstick

from tradearea.warehouse.connection import reading


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_case("national", folder)
        seconds, gigabytes = run_study(folder)
        with reading(folder) as db:
            [(n_pairs, ssr, fit)] = db.sql("select n_pairs, ssr, seconds from fits").fetchall()
    unit = yardstick(n_pairs)
    print(f"\n{n_pairs:,} pairs, sum of squares {ssr:.2f}, yardstick {unit * 1000:.1f} ms")
    print(f"cold fit with standard errors {fit:6.1f} s {fit / unit:7.0f} yardsticks")
    print(
        f"whole run                     {seconds:6.1f} s {seconds / unit:7.0f} yardsticks {gigabytes:5.2f} GB"
    )


if __name__ == "__main__":
    main()
