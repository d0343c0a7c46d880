"""How often 95% intervals hold the true alpha and mus, from a fit to four simulated years and from one to the last.

Usage: python benchmarks/panel_coverage.py [PANELS]
"""

import sys
import warnings

import pandas as pd

import tradearea

# The estimator was developed on the seeds before this one.
_FIRST_SEED = 200
NAMES = ["alpha", "mu[club]", "mu[grocery]", "mu[supercenter]", "distance"]


def errors(seed: int) -> pd.DataFrame:
    market = tradearea.simulate_periods(1000, seed=seed)
    stores, settings = market.stores, market.settings | {"workers": {"cores": 1}}
    # A fit to one year would take part of a year's revenue for all of it.
    last = stores[(stores["period"] == 2019) & stores["closed"].isna()]
    last = last.assign(revenue=last["revenue"].mask(last["opened"] > "2019-01-01"))
    fits = {
        "four years": tradearea.fit(stores, market.tracts, **settings | {"match_revenues": False}),
        "one year": tradearea.fit(last, market.tracts, **settings | {"periods": None}),
    }
    tables = {name: fit.estimates.loc[NAMES].assign(converged=fit.converged) for name, fit in fits.items()}
    found = pd.concat(tables, names=["fit"]).reset_index()
    return found.assign(error=found["estimate"] - market.truth[found["parameter"]].to_numpy())


def main() -> None:
    warnings.simplefilter("ignore")
    found = pd.concat(
        map(errors, range(_FIRST_SEED, _FIRST_SEED + (int(sys.argv[1]) if len(sys.argv) > 1 else 200)))
    )
    # An estimate on a bound has no interval, and counts as a miss.
    found["covered"] = found["error"].abs() < 1.96 * found["std_error"]
    table = found.groupby(["fit", "parameter"]).agg(
        bias=("error", "mean"),
        spread=("error", "std"),
        std_error=("std_error", "mean"),
        covered=("covered", "mean"),
        converged=("converged", "mean"),
    )
    print(table.round(4).to_string())


if __name__ == "__main__":
    main()
