"""Intervals for a ban's effects, and the probability that each product is a loss leader, by a bootstrap.

Each draw resamples the households. Its parameters are one Newton step from the estimates, on the resampled likelihood,
so they move with the households, as a refit's would. Its prices are then solved anew, for those households.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.basket.objective import ALPHA, VARIANCES, Adaptive, pack, unpack
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.pricing.ban import Ban, simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.basket.quadrature import integrate, modes, place
from tradearea.estimation.basket.results import Sampling
from tradearea.estimation.basket.search import NODES
from tradearea.study.intervals import fewest_draws

TOTALS = ("price_change", "profit_change", "surplus_change")
BY_PAIR = ("cost", "price_before", "price_after", "price_change", "quantity_change")
# Of demand, in a draw's search for prices. Most take about ten.
_MOST_EVALUATIONS = 300


@dataclass(frozen=True)
class BanIntervals:
    # Columns to add to the ban's prices, and to its summary.
    prices: pd.DataFrame
    summary: dict[str, object]


def resampled(
    demand: Demand, panel: Panel, sampling: Sampling, n_draws: int, seed: int, stack: Panel | None = None
) -> Iterator[Demand]:
    """`panel` is that of `demand`. `stack` is the one that was fitted, if it had more lists."""
    x, rng, n = pack(demand.parameters), np.random.default_rng(seed), len(demand.sample.households)
    influence = Adaptive(stack or panel, sampling.n_nodes)(x)[1][:, sampling.free] @ sampling.inverse
    centre = modes(panel, demand.parameters).at
    for _ in range(n_draws):
        counts, drawn = np.bincount(rng.integers(n, size=n), minlength=n), x.copy()
        drawn[sampling.free] += (counts - 1) @ influence
        drawn[VARIANCES] = np.maximum(drawn[VARIANCES], 0)
        # A lognormal alpha is positive.
        drawn[ALPHA] = max(drawn[ALPHA], x[ALPHA] / 100)
        p = unpack(panel, drawn)
        # The coarsest rule: its error is small beside the sampling error that the draws measure.
        nodes = place(modes(panel, p, centre, 1.0), p, NODES[0])
        yield demand.redrawn(p, integrate(panel, p, nodes).tastes(), counts)


def ban_intervals(
    ban: Ban, draws: Iterator[Demand], level: float, progress: Callable[[str], None] = lambda message: None
) -> BanIntervals:
    """Percentile intervals. A draw whose prices do not converge is counted, and left out."""
    found, n_draws = [], 0
    for n_draws, demand in enumerate(draws, 1):
        progress(f"resample {n_draws} for the intervals")
        try:
            each = simulate_ban(
                demand, ban.owner, ban.costs if ban.costs_given else None, _MOST_EVALUATIONS, near=ban
            )
        except InputError:
            # The households that were drawn buy none of some pair.
            continue
        if each.free.solved.converged and each.banned.solved.converged:
            found.append(_effects(each))
    counts = {"n_draws": n_draws, "n_failed_draws": n_draws - len(found), "level": level}
    if len(found) < fewest_draws(level):
        return BanIntervals(pd.DataFrame(index=ban.demand.pairs.index), dict(counts))
    totals, by_pair, is_local = map(np.array, zip(*found, strict=True))
    below = by_pair[:, BY_PAIR.index("price_before")] < by_pair[:, BY_PAIR.index("cost")]

    def ends(names: tuple[str, ...], values: np.ndarray) -> dict[str, np.ndarray]:
        # A price that stopped at zero has no proportional change.
        values = np.where(np.isfinite(values), values, np.nan)
        bounds = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
        return {
            f"{name}_{end}": bounds[e, j]
            for j, name in enumerate(names)
            for e, end in enumerate(("low", "high"))
        }

    prices = pd.DataFrame({"loss_leader_probability": below.mean(axis=0)} | ends(BY_PAIR, by_pair))
    shares = {
        "n_local_draws": int(is_local.sum()),
        "loss_leader_probability": float(below.any(axis=1).mean()),
    }
    return BanIntervals(prices, counts | shares | {k: float(v) for k, v in ends(TOTALS, totals).items()})


def _effects(ban: Ban) -> tuple[list[float], list[np.ndarray], bool]:
    """In the order of TOTALS and of BY_PAIR, and whether some prices are only a local equilibrium."""
    free, banned, changes = ban.free, ban.banned, ban.changes()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = [banned.prices / free.prices - 1, banned.sales.quantities / free.sales.quantities - 1]
    by_pair = [ban.costs, free.prices, banned.prices, *ratios]
    return [changes[name] for name in TOTALS], by_pair, "local_only" in (free.status, banned.status)
