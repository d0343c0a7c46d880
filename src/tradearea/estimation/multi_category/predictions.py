"""Each week's expected choices and purchases, a few households at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tradearea.cython_ext import multi_category_demand
from tradearea.estimation.multi_category.draws import make_draws
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.tastes import Tastes, count_places, routes, tastes

_WEEKS_AT_ONCE = 750


@dataclass(frozen=True)
class Prediction:
    """Means over draws of taste, for the households of `sample`."""

    sample: Sample
    # (N, T, choices), in the order of `choice_places`: the probability of each choice, and its dist(c) in km.
    # Unless all visits are seen, a choice has only the stops that buy something, and an empty week has none.
    probability: np.ndarray
    route: np.ndarray
    # (N, T, J, K): the expected quantity at each place, and the probability of buying any there.
    quantity: np.ndarray
    bought: np.ndarray
    # (N, T, K): the parts of those that come with a single stop.
    one_stop_quantity: np.ndarray
    one_stop_bought: np.ndarray


def predictions(
    sample: Sample, parameters: Parameters, variant: Variant, draws: int = 1, seed: int = 0
) -> Iterator[Prediction]:
    """Chunks that cover the households in order."""
    for index, part in enumerate(chunks(sample)):
        n, weeks, _, k = part.price.shape
        route = routes(part, variant)
        sums = np.zeros(route.shape), np.zeros((2, *part.price.shape)), np.zeros((2, n, weeks, k))
        for number in range(index * draws, (index + 1) * draws):
            own = tastes(part, parameters, variant, make_draws(part, seed, number))
            multi_category_demand.add_by_store(kernel_weeks(part, own, route), not variant.all_visits, *sums)
        probability, by_store, one_stop = (each / draws for each in sums)
        yield Prediction(part, probability, route, by_store[0], by_store[1], one_stop[0], one_stop[1])


def chunks(sample: Sample) -> list[Sample]:
    n, weeks = sample.store.shape[:2]
    size = -(-n // -(-n * weeks // _WEEKS_AT_ONCE))
    return [sample.households(slice(first, first + size)) for first in range(0, n, size)]


def kernel_weeks(sample: Sample, own: Tastes, route: np.ndarray) -> tuple[np.ndarray, ...]:
    distance = np.ascontiguousarray(sample.distance, float)
    return own.net, own.curvature, own.cost, route, distance, count_places(sample)
