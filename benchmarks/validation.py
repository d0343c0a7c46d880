"""A case's held-out R2 beside the three yardsticks:  validation.py [CASE] [SEEDS]."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from harness import machine, run_study, write_case

from tradearea.warehouse.connection import reading


def main(case: str = "iowa", seeds: str = "10") -> None:
    print(machine())
    runs = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(int(seeds)):
            # A case's file ends with its model.
            write_case(case, folder, f"\nvalidation = true\nseed = {seed}\n")
            _, gigabytes = run_study(folder)
            with reading(folder) as db:
                runs.append(db.sql("from validation_scores where fold is null").df().set_index("method"))
                query = "select seconds from build_steps where step like '%/validation'"
                [(seconds,)] = db.sql(query).fetchall()
                [(in_sample,)] = db.sql("select r2 from fits").fetchall()
    first, r2 = runs[0], pd.concat([run["r2"] for run in runs], axis=1, ignore_index=True)
    stores, blocks, resolution = first[["n_stores", "n_blocks", "resolution"]].iloc[0]
    print(f"\n{stores:,} stores in {blocks} blocks of resolution {resolution}; R2 in sample {in_sample:.3f}")
    print(f"The last validation took {seconds:.1f} s, in a run of {gigabytes:.2f} GB\n\nSeed 0")
    print(first[["r2", "rmse", "r2_lead", "r2_lead_std_error", "converged"]].round(3).to_string())
    over_seeds = r2.agg(["mean", "min", "max"], axis=1).assign(wins=(r2 == r2.max()).sum(axis=1))
    print(f"\nR2 over {seeds} seeds\n{over_seeds.round(3).to_string()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
