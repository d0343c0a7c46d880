"""The bootstrap: wild (Wu 1986; by block, Cameron, Gelbach and Miller 2008), or by resampling spatial blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.inference import confounded
from tradearea.estimation.core.least_squares import minimise
from tradearea.estimation.core.reliability import HasWarnings
from tradearea.estimation.revenue.blocks import blocks, too_few, without_stores
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.restarts import improved, is_saturated
from tradearea.estimation.revenue.results import Estimate, Fitted
from tradearea.estimation.revenue.tied import Tied
from tradearea.parallel.workers import spread
from tradearea.study.revenue import Bootstrap
from tradearea.study.workers import Workers

# Keeps the draws apart from whatever else the model's seed drives.
_STREAM = 0xB007
_STATUSES = np.array(["estimated", "fixed", "on bound", "lost", "not identified"])
_ESTIMATED, _FIXED, _ON_BOUND, _LOST, _NOT_IDENTIFIED = range(len(_STATUSES))


@dataclass(frozen=True)
class Bootstrapped(HasWarnings):
    """The results of a bootstrap.

    Attributes
    ----------
    estimates : DataFrame
        By parameter: estimate, std_error, ci_lower, ci_upper, status, draws_used, draws_lost,
        draws_on_bound.
    draws : DataFrame
        One row for each draw and parameter: draw, parameter, estimate, status, converged.
    statistics : dict
        method, resolution, n_blocks, level, draws and draws_converged.
    warnings : dict
        The warnings, by the name of their check.
    """

    estimates: pd.DataFrame
    draws: pd.DataFrame
    statistics: dict[str, object]
    warnings: dict[str, str]


@dataclass(frozen=True)
class Resampler:
    objective: Objective
    x: np.ndarray
    residuals: np.ndarray
    # The block of each store in the objective, numbered from 0.
    block: np.ndarray
    method: str
    seed: int
    # Whether the estimate itself is, in which case other starts have been tried already.
    saturated: bool = False

    def resample(self, draw: int) -> Objective:
        objective, n_blocks = self.objective, self.block.max() + 1
        random = np.random.default_rng([self.seed, _STREAM, draw])
        if self.method == "block":
            counts = np.bincount(random.integers(n_blocks, size=n_blocks), minlength=n_blocks)
            return objective.resampled(counts=counts[self.block])
        signs = random.choice([-1.0, 1.0], n_blocks)[self.block]
        # Residuals are smaller than the errors behind them. This is HC1's correction.
        scale = np.sqrt(len(signs) / (len(signs) - len(self.x)))
        return objective.resampled(target=objective.target + self.residuals * (1 - scale * signs))


def bootstrap(
    fitted: Fitted,
    settings: Bootstrap,
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
    seed: int | None = None,
) -> Bootstrapped:
    """`seed` is the model's unless it is given."""
    estimate, objective = fitted.estimate, Objective(fitted.demand)
    if not objective.free.any():
        raise InputError("Every parameter is fixed, so there is nothing to bootstrap. Remove bootstrap.")
    block = blocks(objective, settings.block_resolution)
    few = too_few(objective, block, settings.block_resolution)
    warnings = {"enough_blocks": few} if few else {}
    x = np.clip(objective.pack(fitted.parameters), objective.lower, objective.upper)
    seed = estimate.model.seed if seed is None else seed
    saturated = is_saturated(Tied(objective, {}), x, objective.linearise(x)[1])
    resampler = Resampler(objective, x, objective.residuals(x), block, settings.method, seed, saturated)
    numbers = range(1, settings.draws + 1 if estimate.converged else 0)
    refits = spread(refit, resampler, numbers, workers, progress and (lambda text: progress(f"draw {text}")))

    k = len(estimate.names)
    converged = np.array([each[2] for each in refits], bool)
    draws = pd.DataFrame(
        {
            "draw": np.repeat(np.array(numbers, int), k),
            "parameter": pd.array(np.tile(estimate.names, len(refits)), "str"),
            "estimate": np.ravel([each[0] for each in refits]),
            "status": pd.array(_STATUSES[np.ravel([each[1] for each in refits]).astype(int)], "str"),
            "converged": np.repeat(converged, k),
        }
    )
    table = _summarise(estimate, draws, settings.level)
    statistics: dict[str, object] = {
        "method": settings.method,
        "resolution": settings.block_resolution,
        "n_blocks": int(block.max()) + 1,
        "level": settings.level,
        "draws": len(refits),
        "draws_converged": int(converged.sum()),
    }
    return Bootstrapped(table, draws, statistics, warnings | _warnings(table, converged, settings.level))


def refit(resampler: Resampler, draw: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """One draw's parameters, their statuses, and whether it converged."""
    objective, x = resampler.resample(draw), resampler.x
    # Left free, the effect of a chain with no revenue to match would be bent to suit its rivals'.
    lost = (without_stores(objective) & ~without_stores(resampler.objective))[objective.free]
    objective.lower, objective.upper = np.where(lost, x, objective.lower), np.where(lost, x, objective.upper)
    solution = minimise(objective, x, objective.demand.model.max_iterations)
    problem = Tied(objective, {})
    if not resampler.saturated and is_saturated(problem, solution.x, solution.jacobian):
        solution = improved(problem, solution)

    inside = np.flatnonzero((solution.x > objective.lower) & (solution.x < objective.upper))
    of_free = np.where(lost, _LOST, _ON_BOUND)
    of_free[inside] = _ESTIMATED
    for group in confounded(solution.gram[np.ix_(inside, inside)]):
        of_free[inside[group]] = _NOT_IDENTIFIED
    status = np.full(len(objective.free), _FIXED, np.int8)
    status[objective.free] = of_free
    values = np.where(np.isin(status, (_LOST, _NOT_IDENTIFIED)), np.nan, objective.unpack(solution.x))
    return values, status, solution.converged


def _summarise(estimate: Estimate, draws: pd.DataFrame, level: float) -> pd.DataFrame:
    table, kept = estimate.table().set_index("parameter"), draws[draws["converged"]]
    values = kept.groupby("parameter")["estimate"]

    def having(*statuses: str) -> pd.Series:
        return (
            kept["parameter"][kept["status"].isin(statuses)].value_counts().reindex(table.index, fill_value=0)
        )

    used = having("estimated", "on bound")
    # At a bound the bootstrap is not consistent, so such an estimate gets no interval here either.
    shown = (table["status"] == "estimated") & (used > 1)
    spreads = {
        "std_error": values.std(),
        "ci_lower": values.agg(_percentile, (1 - level) / 2),
        "ci_upper": values.agg(_percentile, (1 + level) / 2),
    }
    return table[["estimate"]].assign(
        **{name: column.reindex(table.index).where(shown) for name, column in spreads.items()},
        status=table["status"],
        draws_used=used,
        draws_lost=having("lost", "not identified"),
        draws_on_bound=having("on bound"),
    )


def _percentile(values: pd.Series, share: float) -> float:
    """The (B + 1) share-th of B draws. NumPy's default would make a 95% interval from 100 draws a 93% one."""
    return np.quantile(values.dropna(), share, method="weibull") if values.count() else np.nan


def _warnings(table: pd.DataFrame, converged: np.ndarray, level: float) -> dict[str, str]:
    def counts(column: str) -> str:
        rows = table[column][(table[column] > 0) & (table["status"] == "estimated")]
        return listing(
            f"{name} ({count:,})" for name, count in rows.sort_values(ascending=False, kind="stable").items()
        )

    warnings, total = {}, counted(len(converged), "bootstrap draw")
    if len(converged) == 0:
        warnings["draws_converged"] = "The fit did not converge, so the bootstrap made no draws."
    elif failed := int((~converged).sum()):
        warnings["draws_converged"] = (
            f"{failed:,} of {total} did not converge. The standard errors and intervals leave them out, and so "
            "may be too small. Raise max_iterations, or give weakly determined parameters a value under fixed."
        )
    if 0 < len(converged) < (needed := math.ceil(2 / (1 - level) - 1 - 1e-9)):
        warnings["enough_draws"] = (
            f"A {100 * level:g}% interval needs at least {needed:,} draws. The intervals from {total} only span "
            "those draws, and are too narrow. Raise draws."
        )
    if lost := counts("draws_lost"):
        warnings["draws_keep_parameters"] = (
            f"Some of the {total} had no stores that determine these parameters, whose intervals rest on the "
            f"other draws and may be too narrow: {lost}. Pool small chains with min_chain_stores, or use "
            'method = "wild", which keeps every store.'
        )
    return warnings
