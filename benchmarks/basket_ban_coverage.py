"""How often a ban's intervals hold the truth, in simulated samples from the loss-leader demo's market.

python benchmarks/basket_ban_coverage.py [--samples 12] [--draws 39] [--processes N]

Each sample has 400 households, whose homes and tastes are drawn independently, and 26 weeks.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from simulated_households import draw_tastes

from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket.estimate import fit
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.pricing.ban import simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.basket.pricing.intervals import TOTALS, ban_intervals, resampled
from tradearea.estimation.basket.simulation import loss_leader as market

HOUSEHOLDS, WEEKS = 400, 26


def replicate(n_draws: int, seed: int) -> dict:
    rng, options = np.random.default_rng(seed), market.OPTIONS
    homes = rng.permutation(market.draw_homes(100 * HOUSEHOLDS, rng))[:HOUSEHOLDS]
    sample, _ = market.simulate_market(homes, WEEKS, rng, draw_tastes(market.TRUTH, options, HOUSEHOLDS, rng))
    with kernel_threads(1):
        found = fit(sample, options)
        demand = Demand(sample, options, found.parameters, found.tastes)
        ban = simulate_ban(demand, costs=market.COSTS.ravel())
        intervals = ban_intervals(
            ban, resampled(demand, Panel(sample, options), found.sampling(), n_draws, seed), 0.95
        )
    # The first pair is salmon at Crossroads.
    row = (
        intervals.prices.iloc[0].to_dict()
        | intervals.summary
        | ban.changes()
        | {"price_before": ban.free.prices[0]}
    )
    row["salmon_probability"] = intervals.prices.iloc[0].get("loss_leader_probability")
    print(f"Sample {seed}: salmon at Crossroads is priced at {ban.free.prices[0]:.2f}", flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--samples", type=int, default=12)
    parser.add_argument("--draws", type=int, default=39)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    asked, population = parser.parse_args(), market.population()
    true = simulate_ban(population, costs=market.COSTS.ravel())
    with ProcessPoolExecutor(asked.processes) as pool:
        rows = pd.DataFrame(pool.map(partial(replicate, asked.draws), range(asked.samples)))
    for name in ("price_before", *TOTALS):
        truth = true.changes().get(name, true.free.prices[0])
        low, high = rows[f"{name}_low"], rows[f"{name}_high"]
        print(
            f"{name:15} truth {truth:.4f}, estimates {rows[name].min():.4f} to {rows[name].max():.4f}, median width "
            f"{(high - low).median():.4f}, held by {((low <= truth) & (truth <= high)).sum()} of {len(rows)} intervals"
        )
    print("Probability that salmon is a loss leader:", rows["salmon_probability"].round(2).tolist())
    print(rows[["n_draws", "n_failed_draws", "n_local_draws"]].sum().to_string())


if __name__ == "__main__":
    main()
