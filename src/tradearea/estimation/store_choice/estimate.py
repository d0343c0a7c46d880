"""Maximum likelihood for each household type."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tradearea.errors import InputError, counted
from tradearea.estimation.core.likelihood import best_of, covariance, maximise, probe
from tradearea.estimation.store_choice.objective import Choices
from tradearea.estimation.store_choice.pooling import pooling_tests
from tradearea.estimation.store_choice.results import GroupFit, StoreChoiceEstimate
from tradearea.estimation.store_choice.sample import Sample
from tradearea.estimation.store_choice.specification import check_settings, specify, starts
from tradearea.study.store_choice import StoreChoiceModel

_MOST_RESTARTS = 3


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
        pooled = fit_group(choices, model, base) if len(own) < len(sizes) else None
        if pooled:
            pooled = replace(pooled, seconds=pooled.seconds / (len(sizes) - len(own)))
        for i, name in enumerate(sizes.index):
            if progress:
                progress(f"type {i + 1} of {len(sizes)}")
            part = choices.of_types(name)
            try:
                fits[name] = (
                    fit_group(part, model, base) if name in own or not pooled else pooled.lent_to(part)
                )
            except InputError as error:
                raise InputError(
                    f'Household type "{name}": {error}' if len(sizes) > 1 else str(error)
                ) from None
        tests = pooling_tests(choices, {name: fits[name] for name in own}, model, base)
    return StoreChoiceEstimate(model, sample, fits, tests)


def fit_group(choices: Choices, model: StoreChoiceModel, base_chain: str) -> GroupFit:
    began, spec = time.perf_counter(), specify(choices, model, base_chain)
    points = starts(choices, spec, model.starts, np.random.default_rng(model.seed))
    optima = [maximise(spec.problem, point, model.max_iterations) for point in points]
    for _ in range(_MOST_RESTARTS):
        (best, n_same), gain = best_of(optima), np.nan
        if not (best.converged and best.free.any()):
            break
        gain, point = probe(spec.problem, best)
        if gain <= 0:
            break
        optima.append(maximise(spec.problem, point, model.max_iterations))
    best = replace(best, converged=best.converged and not gain > 0)
    cluster = choices.household if choices.n_households < len(choices) else None
    errors = covariance(spec.problem, best, cluster)
    return GroupFit(
        choices,
        spec,
        best,
        errors,
        cluster is not None,
        len(optima),
        n_same,
        gain,
        time.perf_counter() - began,
    )
