"""Fits the multi-category model to simulated panels that show only purchases, and the slides' model to its own."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from recorded_visits import SHARED, market, recorded, slides_market

from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.pricing.conduct import costs
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.shoppers import simulate_choices

CASES = {
    "recorded visits": SHARED,
    "empty_visits": replace(SHARED, all_visits=True),
    "slides": Variant(slides=True),
    "slides, all_moments": Variant(slides=True, all_moments=True),
}


def mean_margin(sample: Sample, parameters: Parameters, variant: Variant, owners: list[str]) -> float:
    response = Demand(sample, parameters, variant, draws=2).respond()
    return float(np.nanmean(1 - costs(response, owners, "supermarket") / response.prices))


def replicate(variant: Variant, households: int, seed: int) -> dict[str, object]:
    if variant.slides:
        sample, truth = slides_market(households)
        sample = replace(sample, observed=simulate_choices(sample, truth, variant, seed))
    else:
        sample, truth = market(households)
        sample = recorded(sample, truth, SHARED, seed)
    found = fit(
        sample, variant, draws=4, seed=seed, weights="instruments" if variant.quantities_only else "simulated"
    )
    z = pd.Series((found.values - found.layout.pack(truth)) / found.standard_errors, found.names)
    return {
        "converged": found.converged,
        "estimates": len(z),
        "beyond 3.5": (z.abs() > 3.5).sum(),
        "no error": list(z.index[z.isna()]),
        "largest miss": z.abs().max(),
        "warned": bool(found.warnings),
        "two-stop cost": found.parameters.gamma[0],
        "its spread": found.parameters.gamma[1],
        "margin": mean_margin(sample, found.parameters, variant, sample.chains),
        "true margin": mean_margin(sample, truth, variant, sample.chains),
        "with two chains as one": mean_margin(sample, truth, variant, ["A", "B", "B"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--households", type=int, default=1500)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    for name in options.cases:
        rows = pd.DataFrame(replicate(CASES[name], options.households, seed) for seed in range(options.seeds))
        print(
            name,
            rows.round(3).to_string(),
            rows.mean(numeric_only=True).round(3).to_string(),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
