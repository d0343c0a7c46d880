"""Fits the multi-category model to simulated shoppers, from the data's own starting values, against the truth.

With one replication it is timed at the paper's size. With several, standard errors are set against the spread.
"""

import argparse
import resource
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import machine
from simulated_households import simulate_sample

from tradearea.estimation.multi_category.draws import make_draws
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.simulation.households import interactions_among
from tradearea.estimation.multi_category.starts import starting_values

SIZES = {"households": 2000, "weeks": 3, "stores": 30, "categories": 8, "chains": 9}


def smoothing_bias(sample: Sample, truth: Parameters, variant: Variant) -> np.ndarray:
    """How far smoothing moves each mean moment, in its standard errors."""
    shoppers = simulate_choices(sample, truth, variant, 0)
    smooth, sharp = Moments(sample, variant, shoppers), Moments(sample, variant, shoppers, band=1e-9)
    values, draws = smooth.layout.pack(truth), [make_draws(sample, 0, number) for number in range(20)]
    expected = sharp.expect(values, draws)
    error = (sharp.observe(shoppers) - expected).std(axis=0) / np.sqrt(len(expected))
    return np.abs((smooth.expect(values, draws) - expected).mean(axis=0)) / error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (SIZES | {"draws": 10, "replications": 1}).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    print(machine())
    sample, truth = simulate_sample(*(getattr(options, name) for name in SIZES))
    variant, began, rows = (
        Variant(interactions_among(sample.categories), all_visits=True),
        time.perf_counter(),
        [],
    )

    def progress(step: str, iteration: int, objective: float) -> None:
        if options.replications == 1:
            print(
                f"{time.perf_counter() - began:5.0f} s  {step} {iteration}: {objective:.2f}", file=sys.stderr
            )

    for seed in range(options.replications):
        shoppers = simulate_choices(sample, truth, variant, seed)
        found = fit(
            replace(sample, observed=shoppers), variant, draws=options.draws, seed=seed, progress=progress
        )
        true, start = map(found.layout.pack, (truth, starting_values(sample, variant, shoppers)))
        errors = {"miss": found.values - true, "error": found.standard_errors, "start": start - true}
        rows.append(pd.DataFrame({"parameter": found.names, **errors}))
        print(
            f"converged {found.converged} in {found.iterations} steps; J {found.j_test}; distance {found.distance_test}"
        )
    table = pd.concat(rows).assign(z=lambda table: table["miss"] / table["error"])
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    print(f"{time.perf_counter() - began:.0f} s ({time.process_time():.0f} s of CPU), {gigabytes:.2f} GB")
    print(
        f"The start was a median {np.nanmedian(np.abs(table['start'] / table['error'])):.1f} standard errors away."
    )
    print(
        f"Of {len(table)} estimates, {(table['z'].abs() < 2).mean():.1%} are within two standard errors. "
        f"{table['error'].isna().sum()} have none, and count as misses. The largest miss is {table['z'].abs().max():.1f}."
    )
    bias = smoothing_bias(sample, truth, variant)
    print(
        f"Smoothing moves a moment by {np.nanmedian(bias):.3f} standard errors, and at most {np.nanmax(bias):.3f}."
    )
    if options.replications > 1:
        by = table.groupby("parameter", sort=False)
        spread = pd.DataFrame(
            {"error / spread": by["error"].median() / by["miss"].std(), "mean z": by["z"].mean()}
        )
        print(spread.round(2).to_string(), spread.quantile([0.1, 0.5, 0.9]).round(2), sep="\n")


if __name__ == "__main__":
    main()
