"""Whether the default fit finds the best optimum on small simulated markets:  python benchmarks/best_optimum.py

The true parameters give a sum of squares that the best optimum cannot exceed. Markets differ in size, choice sets,
terms, nests, error and whether alpha is fixed. Covariates are bell-shaped or skewed, on scales from 0.01 to 100,000.
The exit status is 1 if any fit is refused or is worse than the truth.
"""

import argparse
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import machine, reference
from threadpoolctl import threadpool_limits

from tradearea.errors import InputError
from tradearea.estimation.core.least_squares import minimise
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.sample import pool_chains
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

UTILITY_TERMS = ["area", "distance:wealth", "area:wealth", "distance:area", "wealth"]


def places(rng: np.random.Generator, iowa: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The coordinates of stores and tracts: scattered over a county, or those nearest to a real store."""
    counts = rng.choice([20, 30, 60, 120]), rng.integers(40, 200)
    if iowa:
        folder = reference() / "data/iowa"
        tables = [
            pd.read_csv(path, usecols=["lat", "lon"]).dropna().drop_duplicates()
            for path in (min(folder.glob("stores_*.csv")), folder / "tracts.csv")
        ]
        centre = tables[0].iloc[rng.integers(len(tables[0]))]
        stores, tracts = (
            table.loc[((table - centre) ** 2).sum(axis=1).nsmallest(n).index].reset_index(drop=True)
            for table, n in zip(tables, counts, strict=True)
        )
    else:
        width = rng.uniform(0.04, 0.2)
        stores, tracts = (
            pd.DataFrame(rng.normal([41.6, -93.6], width, (n, 2)), columns=["lat", "lon"]) for n in counts
        )
    return stores, tracts


def covariate(rng: np.random.Generator, n: int) -> np.ndarray:
    shapes = [rng.gamma(2, 0.7, n), rng.lognormal(0, 1, n) / 2, rng.normal(4, 1, n), rng.normal(0, 1, n)]
    return shapes[rng.integers(len(shapes))] * 10 ** rng.uniform(-2, 5)


def simulate(seed: int, iowa: bool = False) -> tuple[Market, RevenueModel, np.ndarray]:
    rng = np.random.default_rng(seed)
    stores, tracts = places(rng, iowa)
    n, m = len(stores), len(tracts)
    chain = rng.permutation(n) % rng.integers(2, 6)
    stores = stores.assign(
        store_id=[f"s{j}" for j in range(n)],
        chain=[f"c{j}" for j in chain],
        format=np.where(chain % 2, "discount", "supermarket"),
        area=covariate(rng, n),
        revenue=1.0,
    )
    tracts = tracts.assign(
        tract_id=[f"t{j}" for j in range(m)],
        population=rng.integers(1500, 7000, m),
        income=rng.lognormal(10.4, 0.3, m),
        wealth=covariate(rng, m),
        poverty=covariate(rng, m),
    )
    unit = rng.choice(["mi", "km"])
    rule = ChoiceRule(nearest=30) if rng.random() < 0.25 else ChoiceRule(radius=10 if unit == "mi" else 16)
    market = Market.build(stores, tracts, rule, unit)

    alpha, noise = rng.uniform(0.08, 0.25), rng.choice([0.02, 0.1, 0.25])
    model = RevenueModel(
        utility=" + ".join(["distance", "chain", *rng.choice(UTILITY_TERMS[:4], rng.integers(3), False)]),
        outside=rng.choice(["poverty", "poverty", "poverty + wealth", "poverty + log(income)"]),
        nests="format" if seed % 2 else None,
        fixed={"alpha": alpha} if seed % 4 < 2 else {},
        error="additive" if rng.random() < 0.2 else "log",
        min_chain_stores=1,
    )
    demand = Demand(market, model, pool_chains(market, model), learn=True)
    mile = 1.0 if unit == "mi" else 1.609
    size = {name: np.sqrt(np.mean(t[name] ** 2)) for t in (stores, tracts) for name in t.select_dtypes(float)}
    size |= {"distance": 15 * mile, "log(income)": 10.0}
    level, truth = rng.uniform(-2, 2), []
    for name in demand.names[:-1]:
        if name == "distance":
            truth.append(-rng.uniform(0.2, 0.8) / mile)
        elif name.startswith("chain["):
            truth.append(level + rng.normal(0, 0.5))
        elif name.startswith("mu["):
            truth.append(rng.uniform(0.4, 0.95))
        else:
            factors = name.removeprefix("outside:").split(":")
            truth.append(rng.uniform(-1, 1) / np.prod([size[factor] for factor in factors]))
    parameters = np.r_[truth, alpha]
    revenue = demand.revenues(parameters) * rng.lognormal(0, noise, n)
    stores = market.stores.assign(revenue=np.where(revenue > 0, revenue, np.nan))
    return replace(market, stores=stores), model, parameters


def one_market(seed: int, iowa: bool) -> dict[str, object]:
    market, model, truth = simulate(seed, iowa)
    row = {"nests": bool(model.nests), "alpha": "fixed" if model.fixed else "free"}
    began = time.process_time()
    try:
        fitted = estimate(market, model, threads=1)
    except InputError as error:
        print(f"Market {seed} was refused: {error}")
        return row | {"refused": True}
    seconds, fit, objective = time.process_time() - began, fitted.estimate, Objective(fitted.demand)
    at_truth = np.sum(objective.residuals(objective.pack(truth)) ** 2)
    from_truth = minimise(objective, objective.pack(truth), model.max_iterations).ssr
    if fit.ssr > at_truth:
        print(f"Market {seed}: the sum of squares is {fit.ssr:.6g}, and the truth's is {at_truth:.6g}.")
    return row | {
        "refused": False,
        "worse than the truth": fit.ssr > at_truth,
        "1% worse than a fit from the truth": fit.ssr > 1.01 * from_truth,
        "not converged": not fit.converged,
        "saturated": "saturated" in " ".join(fit.warnings.values()),
        "seconds": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0, help="the first market's")
    parser.add_argument("--iowa", action="store_true", help="use the places of Iowa's stores and tracts")
    options = parser.parse_args()
    print(machine())
    seeds = range(options.seed, options.seed + options.markets)
    with threadpool_limits(1, "blas"):
        rows = pd.DataFrame([one_market(seed, options.iowa) for seed in seeds])
    print(rows.groupby(["alpha", "nests"]).sum().astype(float).round(1).to_string())
    sys.exit(int(rows["refused"].any() or rows["worse than the truth"].any()))


if __name__ == "__main__":
    main()
