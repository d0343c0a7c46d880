"""What the wrong form of the basket model does to its estimates, and that the right one recovers the truth.

python benchmarks/basket_recovery.py [--seeds 5] [--processes N]

Each simulated panel has 200 households, 52 weeks, and three products at two chains, with every basket written out.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from plain_basket_panels import World

from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket.estimate import fit
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.pricing.demand import Demand, invented_substitution
from tradearea.estimation.basket.warnings import substitution_warnings

REST = Options(correction="rest_of_shop")
# Each world with a form that does not suit it, and then one that does.
CASES = {
    "one chain": (
        World(one_chain=True),
        Options(correction="none"),
        Options(correction="none", one_chain=True),
    ),
    "often alone": (World(rest=0.0, shopping_cost=2.5), Options(), REST),
    "seldom alone": (World(rest=2.0, shopping_cost=4.0), Options(), REST),
    "hardly ever alone": (World(rest=5.0, shopping_cost=7.0), Options(), REST),
    "both": (
        World(rest=2.0, shopping_cost=4.0, one_chain=True),
        Options(),
        Options(correction="rest_of_shop", one_chain=True),
    ),
}


def true_elasticity(world: World, price: np.ndarray) -> float:
    """Of the first product at the first chain, in its price at the second."""
    nodes, weights = hermegauss(15)
    variance, moved = np.log1p((world.alpha_sd / world.alpha) ** 2), np.array([price, price])
    moved[:, 0, 1] *= np.exp([-1e-4, 1e-4])
    shares = 0
    for (x, first), (y, second) in product(zip(nodes, weights, strict=True), repeat=2):
        alpha = world.alpha * np.exp(np.sqrt(variance) * x - variance / 2)
        shares += (
            first
            * second
            * world.probabilities(alpha, world.shopping_cost + world.shopping_cost_sd * y, 0, moved)
        )
    return float(np.diff(np.log(shares @ world.baskets()[0][:, 0, 0]))[0] / 2e-4)


def replicate(job: tuple[int, str]) -> list[dict]:
    seed, case = job
    world, *forms = CASES[case]
    sample, rows = world.panel(200, 52, seed)[0], []
    for suits, options in enumerate(forms):
        with kernel_threads(1):
            found = fit(sample, options)
            demand = Demand(sample, options, found.parameters, found.tastes)
            invented = {"invented_elasticity": invented_substitution(demand).abs().max()}
            quantities, slopes = demand(prices := demand.mean_prices)
        table = found.estimates().set_index("parameter")
        errors = (table["estimate"] - table.index.map(world.truth())) / table["std_error"]
        rows.append(
            {
                "case": case,
                "suits": bool(suits),
                "alone": 1 - sample.unlisted[sample.units.any(axis=(1, 2))].mean(),
                "true_cost": world.shopping_cost,
                "cost": found.parameters.shopping_cost,
                "true_cross": true_elasticity(world, prices.reshape(world.xi.shape)),
                "cross": slopes[1, 0] * prices[1] / quantities[0],
                "worst": errors.abs().max() if found.converged else np.inf,
                "warned": bool(found.warnings()),
                "invented": bool(substitution_warnings(invented, False)),
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    asked = parser.parse_args()
    with ProcessPoolExecutor(asked.processes) as pool:
        rows = pd.DataFrame(
            [row for each in pool.map(replicate, product(range(asked.seeds), CASES)) for row in each]
        )
    groups = rows.groupby(["case", "suits"], sort=False)
    print(
        "Means over the panels. worst is the largest error of any estimate in any panel, in standard errors."
    )
    print(groups.mean().assign(worst=groups["worst"].max()).to_string(float_format="{:.3f}".format))
    targets = {
        "a form that suits recovers every parameter within 3.5 standard errors": rows[rows["suits"]]["worst"]
        < 3.5,
        "a form that does not suit gives a warning": rows[~rows["suits"]]["warned"],
    }
    for target, met in targets.items():
        print(f"{'met' if met.all() else 'MISSED':7}{target}: {met.sum()} of {len(met)}")
    sys.exit(not all(met.all() for met in targets.values()))


if __name__ == "__main__":
    main()
