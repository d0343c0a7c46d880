"""The basket model's Monte Carlo: what products that are not listed do to the estimates, and what corrects it.

python benchmarks/basket_monte_carlo.py [--design A|B|all] [--replications 50] [--processes N]

Households choose among three products at three stores. Design A lists products 1 and 3 at stores 1 and 2. B stacks
that list with each of its four pairs alone. "all" lists everything, so there is nothing to correct.
"""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from harness import machine
from simulated_households import THREE_STORES, simulate_weeks

from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket.estimate import fit, fit_households
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.sample import listing_only

HOUSEHOLDS, WEEKS = 80, 208
A = ([0, 2], [0, 1])
DESIGNS = {"A": [A], "B": [A, *(([k], [r]) for k in A[0] for r in A[1])], "all": [([0, 1, 2], [0, 1, 2])]}
TASTES = ["shopping_cost", "shopping_cost_sd", "alpha", "alpha_sd"]
TARGETS = [
    ("none", "shopping_cost", -np.inf, 2.55),
    ("pooled", "shopping_cost", 2.7, 3.0),
    ("by_basket", "shopping_cost", 2.85, 3.15),
    *((correction, "alpha", 3.7, 4.3) for correction in ("none", "pooled", "by_basket")),
]


def replicate(design: str, seed: int) -> pd.DataFrame:
    sample, _ = simulate_weeks(
        THREE_STORES, Options("normal"), HOUSEHOLDS, WEEKS, np.random.default_rng(seed)
    )
    lists, tables = [listing_only(sample, *each) for each in DESIGNS[design]], []
    for correction in ["none"] if design == "all" else ["none", "pooled", "by_basket"]:
        options = Options("normal", correction)
        with kernel_threads(1):
            found = fit(lists, options)
            own = fit_households(lists, options, found.parameters)
        tables.append(
            found.estimates().assign(
                correction=correction,
                truth=lambda rows: rows["parameter"].map(THREE_STORES.named(sample)),
                warnings=len(found.warnings()),
                own_shopping_cost=own["shopping_cost"].mean(),
                own_alpha=own["alpha"].mean(),
                estimated=(own["status"] == "estimated").mean(),
            )
        )
    return pd.concat(tables)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.rename_axis(index=None, columns=None).to_string(float_format='{:.3f}'.format)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--design", choices=DESIGNS, default="A")
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    asked, began = parser.parse_args(), time.perf_counter()
    print(machine())
    with ProcessPoolExecutor(asked.processes) as pool:
        rows = pd.concat(
            pool.map(partial(replicate, asked.design), range(asked.replications)), ignore_index=True
        )
    seconds = time.perf_counter() - began
    rows["covered"] = (rows["estimate"] - rows["truth"]).abs() < 1.959964 * rows["std_error"]

    def table(column: str, statistic: str = "mean", names: list[str] | None = None) -> pd.DataFrame:
        wide = rows.pivot_table(column, "correction", "parameter", statistic, sort=False)
        return wide[names] if names else wide.T

    means, fits = table("estimate", names=TASTES), rows[rows["parameter"] == "alpha"]
    print(
        f"Design {asked.design}: {asked.replications} simulated panels of {HOUSEHOLDS} households, {WEEKS} weeks"
    )
    truth = pd.DataFrame({name: getattr(THREE_STORES, name) for name in TASTES}, index=["truth"])
    show("Mean estimate", pd.concat([truth, means]))
    show("Standard deviation over the replications", table("estimate", "std", TASTES))
    own = fits.groupby("correction", sort=False)[["own_shopping_cost", "own_alpha", "estimated"]].mean()
    show("Household by household: the means, and the share of households with an estimate", own)
    show("Mean standard error over that standard deviation", table("std_error") / table("estimate", "std"))
    show("Share of 95% intervals that cover the truth", table("covered"))
    print(
        f"\n{fits['converged'].sum()} of {len(fits)} fits converged and {(fits['warnings'] > 0).sum()} had a warning, "
        f"in {seconds:.0f} s on {asked.processes} processes ({sum(os.times()[:4]):.0f} s of processor time)"
    )
    met = [fits["converged"].all()]
    if asked.design == "A":
        for correction, name, low, high in TARGETS:
            met.append(low < means.loc[correction, name] < high)
            wanted = f"below {high}" if np.isinf(low) else f"{low} to {high}"
            print(
                f"{'met' if met[-1] else 'MISSED':7}{name}, {correction}: {means.loc[correction, name]:.3f}, wanted {wanted}"
            )
        met.append(seconds < 600)
        print(f"{'met' if met[-1] else 'MISSED':7}{seconds:.0f} s, wanted under 600")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
