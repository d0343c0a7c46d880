"""Simulated GMM, in the three steps of the paper's footnote 38."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.fixed import check_fixed
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.objective import MomentConditions, Objective, Optimum
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.results import ChiSquared, Fit
from tradearea.estimation.multi_category.sample import Choices, Sample
from tradearea.estimation.multi_category.standard_errors import infer, match_sales
from tradearea.estimation.multi_category.starts import starting_values
from tradearea.estimation.multi_category.tastes import is_definite
from tradearea.estimation.multi_category.vector import Layout
from tradearea.estimation.multi_category.warnings import fit_warnings, refuse_constants
from tradearea.estimation.multi_category.weights import concentrated_whitener, instrument_covariance, whitener

# Converged: a full step would move no combination of the estimates by this many standard errors.
TOLERANCE = 0.1
# The first two steps only supply weights and a start, so they are rougher.
_EARLY_DRAWS, _EARLY_TOLERANCE, _EARLY_ITERATIONS = 3, 1.0, 25
# So low, in units of the largest quantity bought, that nobody buys.
_NEVER = -100.0
# A restricted fit that beats the full one by this much, the cost of one standard error, shows a local minimum.
_BETTER = 1.0


def fit(
    sample: Sample,
    variant: Variant,
    *,
    fixed: Mapping[str, float] | None = None,
    draws: int = 10,
    seed: int = 0,
    max_iterations: int = 100,
    progress: Callable[[str, int, float], None] | None = None,
    start: Parameters | None = None,
    checkpoint: Path | None = None,
    weights: Literal["simulated", "sample", "instruments"] = "simulated",
) -> Fit:
    """`progress` is given the step's name, its iteration and the objective. `fixed` is by `Layout.names`.

    `weights` says whose covariance of the moments weights them: the model's, or as in the paper the sample's.
    The slides' model can also be weighted as they weight it, by its instruments alone.
    """
    choices, fixed = _checked(sample, draws), fixed or {}
    refuse_constants(sample, variant, fixed)
    with threadpool_limits(1, "blas"):
        moments = Moments(sample, variant, choices)
        layout, conditions = moments.layout, MomentConditions(moments, choices, draws, seed, checkpoint)
        values = _with_fixed(layout, layout.pack(start or starting_values(sample, variant, choices)), fixed)
        held = np.isin(layout.names, list(fixed))
        unsold = np.flatnonzero(~conditions.observed[:, moments.sales].any(axis=0))
        usable = np.count_nonzero(conditions.observed, axis=0) > 0
        # That nobody buys is evidence against a fixed xi at which some would.
        denied = unsold[held[unsold]]
        usable[moments.sales[denied]] = usable[moments.purchases[denied]] = True
        unsold = unsold[~held[unsold]]
        floor = _NEVER * values[layout.group == "diagonal"] * choices.quantity.max(axis=(0, 1))
        values[unsold] = floor[unsold % len(floor)]
        free = ~held & ~np.isin(np.arange(len(values)), unsold)

        def step(name: str, matrix: np.ndarray, values: np.ndarray, free: np.ndarray, early: bool) -> Optimum:
            objective = Objective(
                conditions, matrix, values, free, min(draws, _EARLY_DRAWS) if early else draws
            )
            limit = min(max_iterations, _EARLY_ITERATIONS) if early else max_iterations
            tolerance = _EARLY_TOLERANCE if early else TOLERANCE
            return objective.solve(limit, tolerance, partial(progress, name) if progress else None)

        # The moments within a week say little about the spread of tastes, which waits for the others.
        matrix = whitener(instrument_covariance(moments, conditions.observed), usable & moments.within_week)
        means = free & ~layout.is_spread & ~np.isin(layout.group, ["interactions", "spread"])
        steps = [step("preliminary", matrix * np.sqrt(len(conditions.observed)), values, means, True)]
        matched, plain = (
            np.flatnonzero(free & (layout.group == "xi") & variant.separable),
            weights == "instruments",
        )
        # The slides' weights are exact only where they were worked out, so they are worked out once more.
        for name in ("first stage", "second stage", "third stage")[: 2 + variant.quantities_only]:
            covariance = conditions.covariance(steps[-1].values, weights)
            if variant.quantities_only:
                jacobian = conditions.linearise(steps[-1].values, draws)[1]
                matrix = concentrated_whitener(moments, covariance, jacobian, usable, matched, plain)
            else:
                matrix = whitener(covariance, usable)
            if len(matrix) < free.sum():
                raise InputError(
                    f"The data give {counted(len(matrix), 'independent moment')} for {free.sum()} parameters. "
                    "Use more households, or fewer chains or categories."
                )
            # The spread multiplies the interactions, so it could run off while those are still near zero.
            is_first = name == "first stage"
            moving = free & (layout.group != "spread") if is_first else free
            steps.append(step(name, matrix, steps[-1].values, moving, is_first))
        # Early steps with rough weights can leave a parameter on its bound, at a minimum that is only local.
        if steps[-1].converged and (free & (steps[-1].values <= layout.lower)).any():
            again = step("second start", matrix, values, free, False)
            if again.objective < steps[-1].objective - _BETTER:
                steps.append(again)
        # The objective is flat in a standard deviation at 0, so nothing draws one off its bound once it is there.
        if (
            steps[-1].converged
            and (stuck := free & layout.is_spread & (steps[-1].values <= layout.lower)).any()
        ):
            again = step("third start", matrix, np.where(stuck, values, steps[-1].values), free, False)
            if again.converged and again.objective < steps[-1].objective:
                steps.append(again)
        best, distance_test, warnings = steps[-1], None, []

        tested = free & (layout.group == "interactions")
        if (
            best.converged
            and tested.any()
            and not best.values[~free & (layout.group == "interactions")].any()
        ):
            dropped = tested | (free & (layout.group == "spread"))
            diagonal = step(
                "diagonal Lambda", matrix, np.where(tested, 0.0, best.values), free & ~dropped, False
            )
            if diagonal.objective < best.objective - _BETTER:
                best = replace(best, converged=False)
                warnings.append(
                    "The fit did not converge to the best estimates: one with no interactions does better. "
                    "Do not rely on it. Try another seed, or more draws."
                )
            elif diagonal.converged:
                distance_test = ChiSquared(max(diagonal.objective - best.objective, 0.0), int(dropped.sum()))
            else:
                warnings.append(
                    "The fit with a diagonal Lambda did not converge, so there is no distance test."
                )
        if not steps[-1].converged:
            warnings.append(
                f"The fit did not converge in {counted(best.iterations, 'iteration')}: do not rely on it. "
                "Allow more iterations or draws, or fix the parameters that the data say little about."
            )
        if len(matched):
            values, met = match_sales(conditions, best.values, matched)
            best = replace(best, values=values, converged=best.converged and met)
            warnings += [] if met else ["No xi was found that matches each chain's category sales."]
        inference = infer(conditions, matrix, best.values, free, matched)

    status = np.where(held, "fixed", inference.status).astype(object)
    status[unsold] = "not identified"
    if len(unsold):
        names = listing(layout.names[i] for i in unsold)
        warnings.append(f"Nobody bought these, so each is set so low that nobody does: {names}.")
    degrees = len(matrix) - inference.rank
    j_test = ChiSquared(best.objective, degrees) if degrees > 0 and not plain else None
    return Fit(
        layout=layout,
        values=best.values,
        covariance=inference.covariance,
        status=status.tolist(),
        converged=best.converged,
        iterations=sum(each.iterations for each in steps),
        objective=best.objective,
        n_moments=len(matrix),
        j_test=j_test,
        distance_test=distance_test,
        warnings=[
            *warnings,
            *inference.warnings,
            *fit_warnings(conditions, best, j_test, inference.covariance),
        ],
    )


def _checked(sample: Sample, draws: int) -> Choices:
    choices = sample.observed
    if choices is None:
        raise InputError("The sample has no observed choices, so there is nothing to fit.")
    if draws < 1:
        raise InputError(f"draws is {draws}. It must be 1 or more.")
    never = np.array(sample.categories)[~(choices.quantity > 0).any(axis=(0, 1))]
    if len(never):
        raise InputError(
            f"Nobody in the sample buys {listing(never)}. Leave it out, or join it to another category."
        )
    first, second = choices.stops[..., :1], choices.stops[..., 1:]
    wrong = (first < 0) | ((second >= 0) & (second <= first))
    wrong |= np.maximum(first, second) >= (sample.store >= 0).sum(axis=2, keepdims=True)
    visited = (choices.place >= 0) & ((choices.place == first) | (choices.place == second))
    wrong = wrong | ~(choices.quantity >= 0) | ((choices.quantity > 0) & ~visited)
    numbers = np.where(sample.store[..., None] >= 0, sample.price, 0).sum(axis=3)
    numbers += np.where(sample.store >= 0, sample.distance + sample.log_area[sample.store], 0)
    totals = (
        numbers.sum(axis=(1, 2)) + choices.quantity.sum(axis=(1, 2)) + sample.household_size + sample.cars
    )
    for faulty, cause in (
        (wrong.any(axis=(1, 2)), "a purchase or a stop that does not fit the choice set"),
        (~np.isfinite(totals) | ~(sample.income_per_head > 0), "a missing number, or no income"),
    ):
        if faulty.any():
            households = listing(sample.household_ids[faulty])
            raise InputError(f"These households have {cause}: {households}. Correct them or leave them out.")
    return choices


def _with_fixed(layout: Layout, values: np.ndarray, fixed: Mapping[str, float]) -> np.ndarray:
    check_fixed(fixed, layout.names, layout.lower)
    values = np.maximum(values, layout.lower)
    for name, value in fixed.items():
        values[layout.names.index(name)] = value
    if not is_definite(layout.unpack(values).curvature):
        raise InputError(
            "With the fixed and starting values, Lambda is not positive definite. "
            "Make its interactions smaller, or fix its diagonal too."
        )
    return values
