"""Maximum likelihood for each household type."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tradearea.errors import InputError, counted
from tradearea.estimation.core.likelihood import Likelihood, Optimum, best_of, covariance, maximise, probe
from tradearea.estimation.store_choice.budgets import (
    APPEAL,
    ENGEL,
    GAMMA,
    LEVEL,
    NOISE,
    UnknownBudgets,
    obstacle,
)
from tradearea.estimation.store_choice.objective import Choices
from tradearea.estimation.store_choice.pooling import pooling_tests
from tradearea.estimation.store_choice.results import GroupFit, StoreChoiceEstimate
from tradearea.estimation.store_choice.sample import BUDGET_DAYS, Sample
from tradearea.estimation.store_choice.specification import Specification, check_settings, specify, starts
from tradearea.study.store_choice import StoreChoiceModel

_MOST_RESTARTS = 3
# Beyond this, a normal shock would make about 1% of trips spend less than nothing.
_MOST_NOISE = 0.43


def estimate(
    sample: Sample, model: StoreChoiceModel, progress: Callable[[str], None] | None = None
) -> StoreChoiceEstimate:
    """A type with fewer than `min_households`, or every type with `pool_types`, takes the fit of all together."""
    choices = sample.choices
    check_settings(choices, model)
    if choices.n_households < model.min_households:
        raise InputError(
            f"Only {counted(choices.n_households, 'household')} can be fitted, and min_households is "
            f"{model.min_households:,}. Add households, or lower it and expect wide intervals."
        )
    base = model.base_chain or choices.chains[np.bincount(choices.chain[choices.chosen]).argmax()]
    sizes = choices.trips.groupby("household_type")["household_id"].nunique()
    own = [] if model.pool_types else list(sizes.index[sizes >= model.min_households])
    fits: dict[str, GroupFit] = {}
    # The matrices are small, and BLAS would split their sums by the thread count.
    with threadpool_limits(1, "blas"):
        pooled = fit_group(choices, model, base, sample.budget_derived) if len(own) < len(sizes) else None
        if pooled:
            pooled = replace(pooled, seconds=pooled.seconds / (len(sizes) - len(own)))
        for i, name in enumerate(sizes.index):
            if progress:
                progress(f"type {i + 1} of {len(sizes)}")
            part = choices.of_types(name)
            try:
                fits[name] = (
                    fit_group(part, model, base, sample.budget_derived)
                    if name in own or not pooled
                    else pooled.lent_to(part)
                )
            except InputError as error:
                raise InputError(
                    f'Household type "{name}": {error}' if len(sizes) > 1 else str(error)
                ) from None
        tests = pooling_tests(choices, {name: fits[name] for name in own}, model, base)
    return StoreChoiceEstimate(model, sample, fits, tests)


def fit_group(
    choices: Choices, model: StoreChoiceModel, base_chain: str, lacks_budgets: bool = False
) -> GroupFit:
    began, spec = time.perf_counter(), specify(choices, model, base_chain)
    derived_because = obstacle(choices, model) if lacks_budgets else None
    if lacks_budgets and not derived_because:
        if fit := _with_unknown_budgets(choices, spec, model):
            return replace(fit, seconds=time.perf_counter() - began)
        derived_because = "the fit that estimates them did not converge"
    points = starts(choices, spec, model.starts, np.random.default_rng(model.seed))
    best, n_starts, n_same, gain = _search(spec.problem, points, model)
    cluster = choices.household if choices.n_households < len(choices) else None
    errors = covariance(spec.problem, best, cluster)
    seconds = time.perf_counter() - began
    return GroupFit(
        choices,
        spec,
        best,
        errors,
        cluster is not None,
        n_starts,
        n_same,
        gain,
        seconds,
        derived_because=derived_because,
    )


def _search(
    problem: Likelihood, points: list[np.ndarray], model: StoreChoiceModel
) -> tuple[Optimum, int, int, float]:
    """The best optimum, the number of starts, the number that reached it, and the probe's gain."""
    optima = [maximise(problem, point, model.max_iterations) for point in points]
    for _ in range(_MOST_RESTARTS):
        (best, n_same), gain = best_of(optima), np.nan
        if not (best.converged and best.free.any()):
            break
        gain, point = probe(problem, best)
        if gain <= 0:
            break
        optima.append(maximise(problem, point, model.max_iterations))
    return replace(best, converged=best.converged and not gain > 0), len(optima), n_same, gain


def _with_unknown_budgets(choices: Choices, spec: Specification, model: StoreChoiceModel) -> GroupFit | None:
    """If the trips do not show the budgets' scale, it is that of the budgets derived from spend."""
    derived_share = float(np.exp(np.log(choices.trips["share"]).mean()))
    # Without size, only the curve of p^-gamma would show the scale, and any term left out of utility bends it.
    has_size = spec.problem.lower[APPEAL] < spec.problem.upper[APPEAL]
    for share in [None] if "gamma" in model.fixed else [None] * int(has_size) + [derived_share]:
        likelihood = UnknownBudgets(choices, model.chain_effects, share)
        problem = likelihood.problem(spec)
        points = likelihood.starts(spec, model.starts, np.random.default_rng(model.seed))
        best, n_starts, n_same, gain = _search(problem, points, model)
        errors = np.nan_to_num(covariance(problem, best))
        if not best.converged or not errors.any() or (share is None and not _shows_scale(best.x, errors)):
            continue
        jacobian, free = likelihood.jacobian(best.x), best.free[:LEVEL].copy()
        free[GAMMA] = "gamma" not in model.fixed
        errors = np.where(np.outer(free, free), jacobian @ errors @ jacobian.T, np.nan)
        x = np.where(
            spec.problem.lower < spec.problem.upper, likelihood.parameters(best.x), spec.problem.lower
        )
        optimum = replace(best, x=x, free=free, unidentified=best.unidentified[:LEVEL])
        budgets = likelihood.budgets(best.x, _doubt(best.x, share))
        return GroupFit(choices, spec, optimum, errors, True, n_starts, n_same, gain, 0.0, budgets=budgets)
    return None


def _shows_scale(terms: np.ndarray, errors: np.ndarray) -> bool:
    """Whether the typical share, gamma / engel, is below 1 and two standard errors above 0."""
    slope = np.zeros(len(terms))
    slope[[GAMMA, ENGEL]] = 1 / terms[GAMMA], -1 / terms[ENGEL]
    return bool(0 < terms[GAMMA] / terms[ENGEL] < 1 and slope @ errors @ slope < 0.25)


def _doubt(terms: np.ndarray, share: float | None) -> str | None:
    if terms[NOISE] > _MOST_NOISE:
        return (
            f"a household's spend varies by {terms[NOISE]:.0%} from trip to trip, which is too much for the normal "
            "taste shock that the estimated budgets rest on, so gamma and margins may be biased."
        )
    if share is not None:
        return (
            f"the trips do not show how large budgets are, so their mean is set by spend in {BUDGET_DAYS} days. "
            "Then gamma is too small if budgets are smaller than that, and the reverse. Margins depend little on it."
        )
    return None
