"""The household-weeks that the model sees: N households, T weeks each, J places in a choice set, K categories."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Choices:
    # (N, T, 2): the places of the stores visited, the lower first. The second is -1 in a one-stop week.
    stops: np.ndarray
    # (N, T, K): the place where each category was bought, or -1, and how much of it.
    place: np.ndarray
    quantity: np.ndarray


@dataclass(frozen=True)
class Sample:
    categories: list[str]
    chains: list[str]
    time_terms: list[str]

    # By store: its id, its position in `chains`, log floor area, and where it is, as a unit vector.
    store_ids: np.ndarray
    store_chain: np.ndarray
    log_area: np.ndarray
    store_point: np.ndarray

    # By household. Income is weekly. `cars` is 1 for a household with a car.
    household_ids: np.ndarray
    household_size: np.ndarray
    income_per_head: np.ndarray
    cars: np.ndarray

    # (N, T, J): the store in each place, and its distance one way in km. A short set ends in stores of -1.
    store: np.ndarray
    distance: np.ndarray
    # (N, T, J, K): the price index. A unit of quantity costs `spend_unit` times that.
    price: np.ndarray
    # (N, T, len(time_terms))
    time: np.ndarray
    spend_unit: float
    observed: Choices | None = None
