"""Prints the demo market's prices at its true parameters.

Then times basket demand, the stop shares and a simulated ban, on simulated households.

python benchmarks/basket_prices.py [HOUSEHOLDS]
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np
from harness import machine
from simulated_households import draw_tastes
from threadpoolctl import threadpool_limits

from tradearea.estimation.basket.estimate import posterior
from tradearea.estimation.basket.parameters import Options, Parameters
from tradearea.estimation.basket.pricing.ban import simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.basket.pricing.stops import stop_shares, stop_thresholds
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.basket.simulation.loss_leader import COSTS, population

SHAPE, WEEKS = (6, 6), 104


def simulated(n: int) -> Demand:
    rng, options = np.random.default_rng(0), Options()
    household, week = np.divmod(np.arange(n * WEEKS), WEEKS)
    sample = Sample(
        products=[f"P{k}" for k in range(SHAPE[0])],
        chains=[f"C{r}" for r in range(SHAPE[1])],
        households=[f"H{i}" for i in range(n)],
        price=rng.uniform(2, 4, (WEEKS, *SHAPE)),
        period=np.zeros(WEEKS, int),
        periods=["all"],
        distance=rng.uniform(0, 6, (n, SHAPE[1])),
        household=household,
        week=week,
        units=np.zeros((len(week), *SHAPE), np.int8),
        unlisted=np.zeros(len(week), bool),
    )
    truth = Parameters(1.0, 0.25, 2.5, 0.7, 0.4, rng.normal(1.5, 0.5, SHAPE), np.zeros(1))
    sample = choose_baskets(sample, truth, options, draw_tastes(truth, options, n, rng), rng)
    sample = replace(sample, unlisted=rng.random(len(week)) < 0.3)
    return Demand(sample, options, truth, posterior(sample, options, truth))


def main() -> None:
    print(machine())
    print(simulate_ban(population(), costs=COSTS.ravel()).prices().round(2).to_string(), end="\n\n")
    demand = simulated(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
    prices = demand.mean_prices
    jobs = {
        "quantities and slopes": lambda: demand.at(prices),
        "stop shares": lambda: stop_shares(demand),
        "thresholds": lambda: stop_thresholds(demand, prices),
        "ban": lambda: simulate_ban(demand, costs=0.5 * prices),
    }
    for name, job in jobs.items():
        began = time.process_time()
        with threadpool_limits(1, "blas"):
            job()
        print(f"{name:24}{time.process_time() - began:8.2f} CPU seconds", flush=True)
    print(f"{'peak memory':24}{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:8.2f} GB")


if __name__ == "__main__":
    main()
