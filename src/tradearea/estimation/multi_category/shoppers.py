"""Simulated shoppers."""

from dataclasses import replace

import numpy as np

from tradearea.cython_ext import multi_category
from tradearea.estimation.multi_category.draws import SHOPPERS, Draws, make_draws
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Choices, Sample
from tradearea.estimation.multi_category.tastes import choice_places, count_places, routes, tastes


def simulate_choices(sample: Sample, parameters: Parameters, variant: Variant, seed: int) -> Choices:
    draws = make_draws(sample, seed, stream=SHOPPERS)
    return choices_at(sample, parameters, variant, draws, routes(sample, variant))


def choices_at(
    sample: Sample, parameters: Parameters, variant: Variant, draws: Draws, route: np.ndarray
) -> Choices:
    """An empty week that the panel would lack is replaced by another of the same household, as in the moments."""
    found = _choose(sample, parameters, variant, draws, route)
    again = np.full(draws.week.shape, not variant.all_visits)
    for number in range(draws.missing.shape[2]):
        again &= (found.place < 0).all(axis=2) & (draws.missing[..., number] < sample.unseen)
        if not len(who := np.flatnonzero(again.any(axis=1))):
            break
        own = Draws(*(each[who] for each in vars(draws).values()))
        own = replace(own, week=own.later_week[..., number], uniform=own.later_uniform[..., number].copy())
        later = _choose(sample.households(who), parameters, variant, own, route[who])
        for old, new in zip(vars(found).values(), vars(later).values(), strict=True):
            old[again] = new[again[who]]
    return found


def _choose(
    sample: Sample, parameters: Parameters, variant: Variant, draws: Draws, route: np.ndarray
) -> Choices:
    own = tastes(sample, parameters, variant, draws)
    n, weeks, places, k = own.net.shape
    choice, quantity = np.empty((n, weeks), np.int32), np.empty((n, weeks, k))
    distance, counts = np.ascontiguousarray(sample.distance, float), count_places(sample)
    multi_category.choose(
        own.net, own.curvature, own.cost, route, distance, counts, draws.uniform, choice, quantity
    )
    stops = np.stack([place[choice] for place in choice_places(places)], axis=-1)
    better = np.take_along_axis(own.net, stops[..., None], axis=2).argmax(axis=2)
    place = np.where(quantity > 0, np.take_along_axis(stops, better, axis=2), -1)
    stops[stops[..., 0] == stops[..., 1], 1] = -1
    return Choices(stops, place, quantity)
