"""Fits the revenue model."""

import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core import inference
from tradearea.estimation.core.least_squares import Solution, minimise
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue import identification, saturation
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.restarts import FEW_STORES, improved, is_saturated
from tradearea.estimation.revenue.results import Estimate, Fitted
from tradearea.estimation.revenue.sample import pool_chains
from tradearea.estimation.revenue.standard_errors import clusters, uncertainty
from tradearea.estimation.revenue.starts import Search, cold_start, disagreement, fits_as_well
from tradearea.estimation.revenue.tied import Tied
from tradearea.study.revenue import RevenueModel
from tradearea.study.workers import Workers

# With fewer pairs than this, a cold fit is cheap enough to check every warm one by.
_MANY_PAIRS = 500_000
# A warm fit that ends below this share of its first sum of squares began from an estimate for very different data.
_FAR = 0.5


def estimate(
    market: Market,
    model: RevenueModel,
    start: Mapping[str, float] | None = None,
    progress: Callable[[str], None] | None = None,
    threads: int | None = None,
    previous: Mapping[str, float] | None = None,
    *,
    unit: str = "mi",
    workers: Workers | None = None,
) -> Fitted:
    """`start` is the caller's own starting point. `previous` is an earlier estimate, which only saves time.

    `unit` is that of the model's cutoff, and `workers` run its further starts.
    """
    if model.periods:
        raise InputError("A model with periods is fitted on its own, by tradearea.fit or in a study.")
    began = time.perf_counter()
    demand = Demand(market, model, pool_chains(market, model), learn=True, threads=threads)
    objective = Objective(demand)
    if objective.free.any():
        identification.require_revenues(objective)
    cluster = clusters(objective)
    several = model.starts > 1 and objective.free.any()
    # One BLAS thread: its sums then never depend on the core count, and its pool does not fight the kernel's.
    with threadpool_limits(1, "blas"):
        warm = _refit(objective, previous, progress) if previous and not several else None
        if warm and not _needs_cold_fit(objective, warm, previous):
            solution = warm
        else:
            solution = _best(objective, start, progress)
            solution = warm if warm and fits_as_well(objective, warm.ssr, solution.ssr) else solution
        search = Search.run(objective, solution, workers, progress) if several else None
        solution = search.solution if search else solution
        errors = uncertainty(objective, solution, cluster, unit)
    starts = search.table(errors.covariance) if search else []
    n, k = len(objective.rows), int(objective.free.sum())
    deviance = n * np.log(solution.ssr / n) if solution.ssr > 0 else np.nan
    result = Estimate(
        model=model,
        coding=demand.coding,
        names=demand.names,
        values=objective.unpack(solution.x).tolist(),
        covariance=errors.covariance.tolist(),
        status=errors.status,
        converged=solution.converged,
        iterations=solution.iterations,
        warm_start=solution is warm,
        n_stores=n,
        n_pairs=len(market.pairs),
        ssr=solution.ssr if n else np.nan,
        r2=_r2_of_logs(objective, solution),
        aic=deviance + 2 * k,
        bic=deviance + k * np.log(max(n, 1)),
        seconds=time.perf_counter() - began,
        n_clusters=None if cluster is None else int(cluster.max()) + 1,
        unit=unit,
        starts=starts,
        warnings=fit_warnings(objective, errors.status, solution) | errors.warnings | disagreement(starts),
    )
    return Fitted(result, demand)


def _best(
    objective: Objective, start: Mapping[str, float] | None, progress: Callable[[str], None] | None
) -> Solution:
    try:
        first = _solve(objective, start, progress)
    except InputError:
        if start is None and objective.in_logs:
            raise
        # Sound terms look constant at a saturated start: the caller's, or the log fit that an additive one begins at.
        first = _solve(objective, {}, progress)
    return improved(Tied(objective, {}), first, progress)


def _needs_cold_fit(objective: Objective, warm: Solution, previous: Mapping[str, float] | None) -> bool:
    if len(objective.demand.market.pairs) <= _MANY_PAIRS or len(objective.rows) <= FEW_STORES:
        return True
    return warm.iterations > 0 and warm.ssr < _FAR * np.sum(
        objective.residuals(objective.start(previous)) ** 2
    )


def _solve(
    objective: Objective, start: Mapping[str, float] | None, progress: Callable[[str], None] | None
) -> Solution:
    def report(iteration: int, ssr: float) -> None:
        if progress:
            progress(f"iteration {iteration}, sum of squares {ssr:,.4f}")

    def run(x: np.ndarray) -> Solution:
        check = partial(identification.require_identified, objective, x)
        return minimise(objective, x, objective.demand.model.max_iterations, report, check)

    identification.require_finite(objective, objective.start())
    if start is None or not np.isfinite(objective.residuals(objective.start(start))).all():
        return run(cold_start(objective))
    return run(objective.start(start))


def _refit(
    objective: Objective, previous: Mapping[str, float], progress: Callable[[str], None] | None
) -> Solution | None:
    """None unless the earlier estimate leads to a regular optimum.

    On a bound, a ridge or a plateau, where a fit ends can depend on where it began. A cold start then decides,
    so that the same files give the same numbers whatever came before them.
    """
    if set(previous) != set(objective.demand.names) or not objective.free.any():
        return None
    warm, cold = (np.sum(objective.residuals(objective.start(x)) ** 2) for x in (previous, None))
    if not warm < cold:
        return None
    try:
        solution = _solve(objective, previous, progress)
    except InputError:
        return None
    inside = (solution.x > objective.lower) & (solution.x < objective.upper)
    regular = solution.converged and inside.all() and not inference.confounded(solution.gram)
    return (
        solution if regular and not is_saturated(Tied(objective, {}), solution.x, solution.jacobian) else None
    )


def _r2_of_logs(objective: Objective, solution: Solution) -> float:
    """Whatever the model's error. A revenue of 0, which only an additive error allows, is left out."""
    target, residuals = objective.target, solution.residuals
    if not objective.in_logs:
        positive = target > 0
        predicted = objective.demand.revenues(objective.unpack(solution.x))[objective.rows[positive]]
        with np.errstate(divide="ignore"):
            target = np.log(target[positive])
            residuals = np.log(predicted) - target
    total = float(np.sum((target - target.mean()) ** 2)) if len(target) else 0.0
    ssr = float(np.sum(residuals**2))
    return 1 - ssr / total if total > 0 and np.isfinite(ssr) else np.nan


def fit_warnings(objective: Objective, status: list[str], solution: Solution) -> dict[str, str]:
    demand = objective.demand

    def having(wanted: str) -> list[str]:
        return [name for name, state in zip(demand.names, status, strict=True) if state == wanted]

    warnings = {}
    if not solution.converged:
        warnings["converged"] = (
            f"The fit did not converge in {counted(solution.iterations, 'iteration')}, so do not rely on its "
            "numbers. Raise max_iterations, simplify the formulas, or give weakly determined parameters "
            "(often alpha) a value under fixed."
        )
    if bound := having("on bound"):
        warnings["inside_bounds"] = f"On a bound, so without a standard error: {listing(bound)}."
        if "alpha" in bound:
            warnings["inside_bounds"] += (
                " The data separate alpha, the share of income at stake, only weakly from the chain effects, "
                "above all on a small map. Check that revenue and income cover the same span in the same "
                "currency, then set it from outside knowledge:  fixed = { alpha = 0.13 }."
            )
    if lost := having("not identified"):
        warnings["identified"] = (
            f"At the optimum the data cannot tell these apart, so their values are arbitrary and have no "
            f"standard error: {listing(lost, 30)}. Give one a value under fixed."
        )
    if saturated := saturation.warning(objective, solution.x, np.diag(solution.gram)):
        warnings["identified"] = f"{saturated} {warnings.get('identified', '')}".strip()
    if demand.coding.stand_ins and any("chain[" in name for name in demand.names):
        warnings["chains_have_revenue"] = " ".join(
            f"No store of {chain} has a revenue yet, so it is assumed to have the chain effect of {stand_in}. "
            f'To choose its effect yourself, set  fixed = {{ "chain[{chain}]" = ... }}.'
            for chain, stand_in in demand.coding.stand_ins.items()
        )
    return warnings
