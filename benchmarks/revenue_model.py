"""The revenue model's speed on the national case, beside JAX and the `huff` package."""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
from harness import best_of, machine, national_reference
from national_case import national_model

from tradearea.cython_ext import default_threads, kernel_threads
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.objective import Objective

COLUMNS = ("store revenues", "revenues and Jacobian", "cold fit")
Row = tuple[float | None, float | None, float | None]


def ours(market: Market, threads: int) -> Row:
    _, model = national_model()
    with kernel_threads(threads):
        fitted = estimate(market, model)
        return (
            best_of(partial(fitted.demand.revenues, fitted.parameters), 40),
            best_of(partial(fitted.demand.jacobian, fitted.parameters, logs=True), 20),
            best_of(partial(estimate, market, model), 5),
        )


def peers(market: Market, seconds: float) -> dict[str, Row]:
    from peers import InJax, in_huff

    _, model = national_model()
    objective, best = Objective(Demand(market, model, Coding(), learn=True)), estimate(market, model).estimate
    x, other = objective.pack(np.array(best.values)), InJax(objective)
    residuals, jacobian = objective.linearise(x)
    np.testing.assert_allclose(other.residuals(x), residuals, atol=1e-10)
    np.testing.assert_allclose(other.jacobian(x), jacobian, atol=1e-9)
    forward = best_of(partial(other.residuals, x)), best_of(partial(other.jacobian, x), 1), None
    gradient, began = best_of(partial(other.gradient, x)), time.perf_counter()
    ssr, calls = other.lbfgs(best.ssr + 0.01, seconds)
    reverse = None, gradient, time.perf_counter() - began
    print(f"L-BFGS stopped at {ssr:.3f} after {calls} gradients. The optimum is {best.ssr:.3f}.")
    predict, tracts = in_huff(market), market.tracts[market.pairs.sizes > 0]
    np.testing.assert_allclose(predict().sum(), (tracts["population"] * tracts["income"]).sum())
    return {
        "JAX, forward mode": forward,
        "JAX, a gradient and L-BFGS": reverse,
        "huff, two parameters": (best_of(predict), None, None),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--seconds", type=float, default=180, help="after which L-BFGS is stopped")
    options = parser.parse_args()
    print(machine())
    stores, tracts = (
        pd.read_parquet(national_reference() / f"data/national/{n}.parquet") for n in ("stores", "tracts")
    )
    build = partial(Market.build, stores, tracts, national_model()[0], "mi")
    market = build()
    choice_sets = best_of(build, 3)
    rows = {
        f"tradearea, threads = {n}": ours(market, n) for n in sorted({1, default_threads()}, reverse=True)
    }
    if not options.no_peers:
        rows |= peers(market, options.seconds)
    print(f"{len(market.pairs):,} pairs, choice sets {choice_sets:.2f} s")
    print(f"{'in seconds':<28}" + "".join(f"{column:>24}" for column in COLUMNS))
    for name, row in rows.items():
        print(f"{name:<28}" + "".join(" " * 24 if s is None else f"{s:>24.4f}" for s in row))


if __name__ == "__main__":
    main()
