"""How often 95% intervals hold the truth, over simulated markets:  python benchmarks/interval_coverage.py

Each market has its own geography, stores and errors. The exit status is 1 if a target is missed.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.simulation import RADIUS, SETTINGS, simulate_market
from tradearea.spatial.density import density
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

ERRORS = {
    "independent": {"noise": 0.15},
    # The same variance, half of it shared with neighbours.
    "correlated": {"noise": 0.15 / np.sqrt(2), "shared_noise": 0.15 / np.sqrt(2)},
}
# Both are three times the distance at which the shared errors' correlation is 1 / e.
CUTOFF = SQUARE_MILES = 15
KINDS = {
    "classical": {},
    "robust": {},
    "clustered": {"cluster": "square"},
    "conley": {"cutoff": CUTOFF},
}


def one_market(n_tracts: int, seed: int, errors: str) -> pd.DataFrame:
    simulated = simulate_market(n_tracts, seed=seed, **ERRORS[errors])
    stores, tracts = simulated.stores, simulated.tracts
    north, east = 69.09 * stores["lat"], 69.09 * np.cos(np.radians(stores["lat"].mean())) * stores["lon"]
    stores = stores.assign(square=north // SQUARE_MILES * 10_000 + east // SQUARE_MILES)
    market = Market.build(stores, tracts.assign(density=density(tracts)), ChoiceRule(radius=RADIUS), "mi")
    tables, start = [], None
    for kind, keys in KINDS.items():
        model = RevenueModel.model_validate(SETTINGS | keys | {"std_errors": kind})
        fit = estimate(market, model, start, threads=1).estimate
        # The first fit is cold. The others only change its standard errors.
        start = dict(zip(fit.names, fit.values, strict=True))
        table = fit.table().assign(
            kind=kind, converged=fit.converged, warned="errors_reliable" in fit.warnings
        )
        tables.append(table.assign(miss=table["estimate"] - simulated.truth[fit.names].to_numpy()))
    return pd.concat(tables, ignore_index=True).assign(seed=seed)


def coverage(n_markets: int, n_tracts: int, errors: str) -> pd.Series:
    """Prints the tables, and returns each kind's coverage in per cent."""
    rows = pd.concat([one_market(n_tracts, seed, errors) for seed in range(n_markets)], ignore_index=True)
    # An estimate with no interval, on a bound or from a fit that did not converge, counts as a miss.
    has_interval = rows["converged"] & rows["std_error"].notna()
    rows["covered"] = 100.0 * (has_interval & (rows["miss"].abs() <= ndtri(0.975) * rows["std_error"]))
    by_market = rows.pivot_table("covered", "seed", "kind", sort=False)
    overall = {
        "coverage": by_market.mean(),
        "its standard error": by_market.sem(),
        "of those with an interval": rows[has_interval].groupby("kind")["covered"].mean(),
        "% of fits warned": 100 * rows.groupby("kind")["warned"].mean(),
    }
    robust = rows[rows["kind"] == "robust"]
    by_parameter = rows.pivot_table("covered", "parameter", "kind", sort=False).assign(
        on_bound=(robust["status"] == "on bound").groupby(robust["parameter"]).sum(),
        mean_z=(robust["miss"] / robust["std_error"]).groupby(robust["parameter"]).mean(),
    )
    failed = robust.loc[~robust["converged"], "seed"].nunique()
    print(f"\n{errors} errors: {n_markets} markets of {n_tracts:,} tracts, {failed} did not converge\n")
    print(pd.DataFrame(overall).loc[list(KINDS)].T.round(1).to_string(), end="\n\n")
    print(by_parameter.round(2).to_string(), flush=True)
    return by_market.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=200)
    parser.add_argument("--tracts", type=int, default=2000)
    options = parser.parse_args()
    independent, correlated = (coverage(options.markets, options.tracts, errors) for errors in ERRORS)
    off = (correlated - 95).abs()
    targets = {
        "With independent errors, robust intervals cover 92 to 98%": 92 <= independent["robust"] <= 98,
        "With correlated errors, Conley's come closer to 95% than robust ones": off["conley"] < off["robust"],
    }
    print("", *(f"{target}: {'met' if met else 'MISSED'}" for target, met in targets.items()), sep="\n")
    sys.exit(not all(targets.values()))


if __name__ == "__main__":
    main()
