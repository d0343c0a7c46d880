"""Bias and coverage of the store choice estimates, and the size of the pooling test, over simulated panels.

python benchmarks/store_choice_coverage.py [PANELS] [HOUSEHOLDS] [TRIPS_EACH]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from simulated_households import TASTES, simulate_shoppers

from tradearea import fit_store_choice

# Two types are alike, so the test that pools them should reject 5% of the time.
TRUTH = TASTES | {"twin": TASTES["couple"]}


def main(panels: int = 100, households: int = 6000, trips_each: int = 1) -> None:
    warnings.simplefilter("ignore")
    estimates, tests = [], []
    for seed in range(panels):
        data = simulate_shoppers(households, seed, TRUTH, trips_each)
        fit = fit_store_choice(data.stores, data.households, data.trips, data.prices)
        estimates.append(fit.estimates)
        tests.append(fit.pooling_tests.fillna({"other_segment": ""}))
    rows = pd.concat(estimates, ignore_index=True)
    rows["truth"] = [
        getattr(TRUTH[kind], name) for kind, name in zip(rows["segment"], rows["parameter"], strict=True)
    ]
    rows["error"] = rows["estimate"] - rows["truth"]
    rows["covered"] = rows["error"].abs() < 1.959964 * rows["std_error"]
    groups = rows.groupby(["segment", "parameter"], sort=False)
    table = groups.agg(truth=("truth", "first"), mean=("estimate", "mean"), coverage=("covered", "mean"))
    table["bias / its s.e."] = groups["error"].mean() / groups["error"].sem()
    table["s.e. / spread"] = groups["std_error"].mean() / groups["error"].std()
    print(table.to_string(float_format="{:.4g}".format))
    print(f"\n{panels} panels of {households:,} households: {rows['converged'].mean():.1%} of fits converged")
    print(
        f"95% intervals cover {rows['covered'].mean():.1%}; largest bias {np.abs(table['bias / its s.e.']).max():.1f} s.e."
    )
    rejected = (
        pd.concat(tests).groupby(["segment", "other_segment"])["p_value"].agg(lambda p: (p < 0.05).mean())
    )
    print(f"\nPooling rejected at 5%:\n{rejected.to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
