"""Fits the revenue model to several periods.

The levels of revenue, pooled over the periods, give the terms of utility at each alpha and mu. Changes within stores
then choose alpha and the mus. The two take turns until neither moves.
"""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from tradearea.errors import InputError, counted
from tradearea.estimation.core import inference
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.least_squares import Solution, minimise
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue import identification
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.estimate import estimate, fit_warnings
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.panel.changes import Changes, Path
from tradearea.estimation.revenue.panel.events import Events, gaps_warning
from tradearea.estimation.revenue.panel.stack import Panel
from tradearea.estimation.revenue.panel.standard_errors import panel_uncertainty
from tradearea.estimation.revenue.periods import chosen_periods
from tradearea.estimation.revenue.results import Estimate, Fitted, PanelFit
from tradearea.estimation.revenue.sample import pool_chains
from tradearea.study.revenue import RevenueModel

# In standard errors: as in `minimise`, and the move of a turn that is small enough for the levels to follow.
_TOLERANCE, _SETTLED = 0.05, 0.25
# The most that one turn may move a mu (or distance, as a share of itself), and log alpha.
# The levels' best fit follows them only in a straight line.
_REACH = 0.3, 1.0
_STEPS_A_TURN = 4
# The changes take over the effect of distance if they move it by this many standard errors, and their error is no more
# than this share of it.
_DISPUTED, _PRECISE = 2.0, 0.2


def estimate_panel(
    panel: Panel,
    latest: Market,
    model: RevenueModel,
    start: Mapping[str, float] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fitted:
    """The result is on `latest`, the stores that are open at the end of the last period."""
    began, periods = time.perf_counter(), chosen_periods(panel.stores, model.periods or "all")
    pilot = _pilot(latest, model)
    start = start or (dict(zip(pilot.names, pilot.values, strict=True)) if pilot else None)
    stack = panel.stack(periods)
    coding = pool_chains(stack.market, model)
    # Terms are centred as in a fit to the last period, so that the two can be compared.
    coding.centres |= (pilot or Demand(latest, model, Coding(), learn=True)).coding.centres
    demand = Demand(stack.market, model, coding, learn=True)
    levels = Objective(demand)
    identification.require_revenues(levels)
    if empty := [label for j, label in enumerate(periods) if j not in stack.period[levels.rows]]:
        raise InputError(
            f"No store has a revenue in {empty[0]}. Add the revenues, or leave it out of periods."
        )
    levels = levels.resampled(counts=stack.open_share[levels.rows])
    identification.require_finite(levels, levels.start())
    x = levels.start(start if np.isfinite(levels.residuals(levels.start(start))).all() else None)

    changes = Changes(levels, stack, levels.unpack(x))
    events = Events.of(levels, stack, changes.rows)
    names = np.array(demand.names)[levels.free]
    own = np.isin(names, events.from_changes)
    with threadpool_limits(1, "blas"):
        in_turns = partial(_in_turns, changes, grows=not panel.tracts_have_periods, progress=progress)
        fit, moves, turns, converged = in_turns(x, own)
        if moves and converged and _changes_dispute(changes, fit, own, distance := names == "distance"):
            own = own | distance
            fit, moves, more, converged = in_turns(fit.x, own)
            turns += more
        errors = panel_uncertainty(changes, fit, moves, own, panel.unit)
    converged &= moves is None or changes.match(moves.x)[1].converged
    warnings = fit_warnings(levels, errors.status, fit) | errors.warnings
    warnings.pop("converged", None)
    if not converged:
        warnings["converged"] = (
            f"The fit did not converge in {counted(turns, 'turn')} between levels and changes, so do not rely on its "
            "numbers. Raise max_iterations, use fewer nests, or give a weakly determined mu a value under fixed."
        )
    found = {
        "enough_events": events.warning(),
        "no_missing_rows": gaps_warning(stack) or panel.rowless(periods),
    }
    target = np.log(changes.observed[levels.rows])
    weight = stack.open_share[levels.rows]
    total = weight @ (target - np.average(target, weights=weight)) ** 2
    result = Estimate(
        model=model,
        coding=demand.coding,
        names=demand.names,
        values=levels.unpack(fit.x).tolist(),
        covariance=errors.covariance.tolist(),
        status=errors.status,
        converged=converged,
        iterations=turns,
        n_stores=stack.market.stores["store_id"].iloc[levels.rows].nunique(),
        n_pairs=len(stack.market.pairs),
        ssr=fit.ssr,
        r2=1 - fit.ssr / total if total > 0 else np.nan,
        # The estimate is not the optimum of one sum of squares, which these would need.
        aic=np.nan,
        bic=np.nan,
        seconds=time.perf_counter() - began,
        n_clusters=errors.n_clusters,
        unit=panel.unit,
        warnings=warnings | {name: text for name, text in found.items() if text} | panel.unlisted(periods),
        panel=PanelFit(
            periods=periods,
            growth=changes.growth.tolist(),
            n_rows=len(levels.rows),
            n_openings=events.n_openings,
            n_closings=events.n_closings,
            n_replaced=len(panel.replaced(periods)),
            from_changes=names[own].tolist(),
            unbounded_covariance=errors.unbounded.tolist(),
        ),
    )
    del changes, levels, demand, stack, fit
    return result.on(latest)


def _pilot(latest: Market, model: RevenueModel) -> Estimate | None:
    """A fit to the last period alone, which costs far less than one to all of them."""
    plain = model.model_copy(
        update={"periods": None, "std_errors": "classical", "cluster": None, "cutoff": None}
    )
    with suppress(InputError):
        return estimate(latest, plain).estimate
    return None


def _path(levels: Objective, fit: Solution, own: np.ndarray) -> Path:
    follows, slopes = ~own & (fit.x > levels.lower) & (fit.x < levels.upper), np.eye(len(own))[:, own]
    slopes[follows] = -inference.inverse(fit.gram[np.ix_(follows, follows)]) @ fit.gram[np.ix_(follows, own)]
    return Path(fit.x, own, slopes)


def _changes_dispute(changes: Changes, fit: Solution, own: np.ndarray, term: np.ndarray) -> bool:
    """Whether the changes measure this term well, and put it clearly elsewhere than the levels do.

    Quality that goes with location biases the levels' effect of distance, and through it alpha.
    """
    if not term.any():
        return False
    levels, both = changes.levels, own | term
    changes.follow(_path(levels, fit, both), levels.lower[both], levels.upper[both])
    residuals, jacobian = changes.linearise(fit.x[both])
    inside = ((fit.x > levels.lower) & (fit.x < levels.upper))[both]
    jacobian = jacobian[:, inside]
    moves = (jacobian @ inference.inverse(jacobian.T @ jacobian))[:, term[both][inside]].ravel() * residuals
    error = np.linalg.norm(moves)
    disputes = bool(_DISPUTED * error < abs(moves.sum()) and error < _PRECISE * abs(fit.x[term][0]))
    if not disputes:
        changes.follow(_path(levels, fit, own), levels.lower[own], levels.upper[own])
    return disputes


def _in_turns(
    changes: Changes, x: np.ndarray, own: np.ndarray, grows: bool, progress: Callable[[str], None] | None
) -> tuple[Solution, Solution | None, int, bool]:
    """The fit of the levels, that of the changes, the number of turns, and whether they settled."""
    levels, most = changes.levels, changes.levels.demand.model.max_iterations
    period, moves = changes.stack.period[levels.rows], None
    position = np.flatnonzero(levels.free)[own]
    is_term, is_alpha = position < levels.demand.n_terms, position == len(levels.free) - 1
    reach = np.select([is_term, is_alpha], [_REACH[0] * np.abs(x[own]), _REACH[1]], _REACH[0])
    # A mu near 0 that one period happens to favour would leave the changes too steep to follow.
    x[own] = np.where(is_term | is_alpha, x[own], np.maximum(x[own], 0.5))
    if own.any():
        changes.prepare()
    for turn in range(1, most + 1):
        if progress:
            progress(f"levels and changes, turn {turn}")
        if grows:
            changes.grow(changes.predicted(moves.x) if moves else levels.demand.revenues(levels.unpack(x)))
        held = copy(levels.resampled(target=levels.target - np.log(changes.growth)[period]))
        held.lower, held.upper = np.where(own, x, levels.lower), np.where(own, x, levels.upper)
        check = partial(identification.require_identified, levels, x) if turn == 1 else None
        fit = minimise(held, x, most, at_start=check, tolerance=_TOLERANCE)
        x = fit.x
        if own.any():
            lower, upper = (
                np.maximum(x[own] - reach, levels.lower[own]),
                np.minimum(x[own] + reach, levels.upper[own]),
            )
            changes.follow(_path(levels, fit, own), lower, upper)
            moves = minimise(changes, x[own], _STEPS_A_TURN, tolerance=_TOLERANCE)
            step, x = moves.x - x[own], changes.whole(moves.x)
            is_settled = (
                moves.converged and step @ moves.gram @ step * len(moves.residuals) <= _SETTLED**2 * moves.ssr
            )
        else:
            is_settled = not fit.iterations
        if is_settled and turn > 1:
            return replace(fit, x=x), moves, turn, fit.converged
    return fit, moves, most, False
