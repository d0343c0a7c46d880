"""Simulated shoppers as a real panel records them: a visit that buys nothing leaves no trace, nor does such a week."""

from dataclasses import replace

import numpy as np
from simulated_households import simulate_sample

from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Choices, Sample
from tradearea.estimation.multi_category.shoppers import simulate_choices

_WEEKS, _SAMPLED = 8, 3
SHARED = Variant(shared_effects=(("Small", (1, 2)),))


def market(households: int, categories: int = 4) -> tuple[Sample, Parameters]:
    """Many second stops and some whole weeks buy nothing. The last two of three chains have the same xi."""
    sample, truth = simulate_sample(households, _WEEKS, 4, categories, 3)
    # Prices vary widely, so that a small sample shows their effect.
    price = 1 + 2 * np.log(sample.price).clip(-0.4)
    return replace(sample, price=price, time_terms=[], time=sample.time[..., :0]), replace(
        truth,
        xi=truth.xi[[0, 1, 1]] - truth.beta0,
        beta_time=np.zeros(0),
        curvature=np.diag(np.diag(truth.curvature)),
        gamma=np.array([1.0, 3.0, 0.8, 0.6]),
    )


def slides_market(households: int) -> tuple[Sample, Parameters]:
    """Two categories, with tastes of the form in Smith and Thomassen's slides."""
    sample, truth = simulate_sample(households, _SAMPLED, 4, 2, 3)
    return sample, replace(
        truth,
        xi=np.array([[4.0, 3.0], [3.4, 3.5], [4.3, 2.8]]),
        by_category=np.array([[0.02, 0.01], [0.5, 0.2], [0.001, 0.0005], [1.5, 1.0]]),
        curvature=np.diag([3.0, 2.0]),
        alpha=np.array([2.0, 100.0]),
        gamma=np.array([1.0, 0.0, 0.5, 0.0]),
        further_costs=np.array([0.02, -0.15]),
    )


def recorded(sample: Sample, truth: Parameters, variant: Variant, seed: int) -> Sample:
    """Each household's first three weeks with a purchase. A household with fewer is left out."""
    seen = simulate_choices(sample, truth, variant, seed)
    used = (seen.stops[..., None] == seen.place[:, :, None]).any(axis=3) & (seen.stops >= 0)
    stops = np.take_along_axis(np.where(used, seen.stops, -1), np.argsort(~used, axis=2, kind="stable"), 2)
    shopped = used.any(axis=2)
    who = np.flatnonzero(shopped.sum(axis=1) >= _SAMPLED)
    at = who[:, None], np.argsort(~shopped[who], axis=1, kind="stable")[:, :_SAMPLED]
    return replace(
        sample.households(who),
        **{name: getattr(sample, name)[at] for name in ("store", "distance", "price", "time")},
        observed=Choices(stops[at], seen.place[at], seen.quantity[at]),
        unseen=1.0,
    )
