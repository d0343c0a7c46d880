"""The household-weeks that the model sees: N households, T weeks each, J places in a choice set, K categories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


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


def time_dummies(mondays: np.ndarray, terms: Sequence[str] | None = None) -> tuple[list[str], np.ndarray]:
    """The terms, and their values on one more axis. A week takes the year and quarter of its Thursday.

    Unless `terms` are given they are those that these weeks can tell from a constant and from each other.
    """
    days = pd.DatetimeIndex(mondays.ravel()) + pd.Timedelta(days=3)
    columns = {
        f"{name}[{value}]": np.asarray(values == value, float)
        for name, values in (("quarter", days.quarter), ("year", days.year))
        for value in sorted(set(values))[0 if terms is not None else 1 :]
    }
    if terms is None:
        terms, kept = [], [np.ones(len(days))]
        for name, column in columns.items():
            if np.linalg.matrix_rank(np.array([*kept, column])) > len(kept):
                terms.append(name)
                kept.append(column)
    values = np.array([columns.get(name, np.zeros(len(days))) for name in terms])
    return list(terms), values.T.reshape(*mondays.shape, len(terms)).copy()
