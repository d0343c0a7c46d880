"""Our regressions beside statsmodels', on the same simulated rows: the ratio of CPU time, and the largest gap."""

import time

import numpy as np
import pandas as pd
from harness import machine
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.regression.linear_model import OLS
from threadpoolctl import threadpool_limits

from tradearea.estimation.price_indices.absorbed import Absorbed, Sums
from tradearea.estimation.price_regressions.clustered import regress
from tradearea.estimation.shopping.store_logit import fit_store_logit


def compare(name, ours, theirs) -> None:
    seconds, slopes = [], []
    for fit in (ours, theirs):
        start = time.process_time()
        slopes.append(np.asarray(fit()))
        seconds.append(time.process_time() - start)
    gap = np.abs(slopes[0] - slopes[1]).max()
    print(f"{name}: {seconds[0]:.3f} s, statsmodels {seconds[1] / seconds[0]:.0f} times that; gap {gap:.0e}")


def fixed_effects(rng, n=10_000) -> None:
    effects = [rng.integers(levels, size=n) for levels in (240, 120, 240)]
    x, cluster = rng.normal(size=n), effects[0] // 12
    y = x + rng.normal(size=n)
    dummies = [np.eye(each.max() + 1)[each][:, 1:] for each in effects]
    design = np.column_stack([x, np.ones(n), *dummies])
    compare(
        "10,000 rows, 600 fixed effects, clustered",
        lambda: regress(y, {"x": x}, effects, cluster).coefficients["estimate"],
        lambda: OLS(y, design).fit(cov_type="cluster", cov_kwds={"groups": cluster}).params[:1],
    )


def hedonic(rng, n=10_000, levels=500, width=20) -> None:
    cell, w, y = rng.integers(levels, size=n), rng.normal(size=(n, width)), rng.normal(size=n)
    design = np.column_stack([np.eye(levels)[cell], w])

    def ours():
        by_cell = pd.DataFrame(w).groupby(cell).sum().to_numpy()
        return Absorbed(
            Sums(np.bincount(cell), np.bincount(cell, y), by_cell, w.T @ w, w.T @ y, y @ y)
        ).parameters

    compare("10,000 lines, 500 chain-periods, 20 characteristics", ours, lambda: OLS(y, design).fit().params)


def store_logit(rng, n=2_000, stores=4) -> None:
    distance, choice = rng.exponential(size=(n, stores)), np.arange(n).repeat(stores)
    trips = np.eye(stores)[(rng.gumbel(size=distance.shape) - distance).argmax(axis=1)].ravel()
    options = pd.DataFrame(
        {"choice": choice, "household_id": choice, "trips": trips, "distance": distance.ravel()}
    )
    compare(
        "2,000 choices among 4 stores",
        lambda: fit_store_logit(options, ["distance"]).estimates["distance"],
        lambda: ConditionalLogit(trips, options[["distance"]], groups=choice).fit().params,
    )


if __name__ == "__main__":
    print(machine())
    with threadpool_limits(1):
        for case in (fixed_effects, hedonic, store_logit):
            case(np.random.default_rng(0))
