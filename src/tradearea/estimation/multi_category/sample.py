"""The household-weeks that the model sees: N households, T weeks each, J places in a choice set, K categories."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

_BY_HOUSEHOLD = (
    "household_ids",
    "household_size",
    "income_per_head",
    "cars",
    "store",
    "distance",
    "price",
    "time",
)


@dataclass(frozen=True)
class Choices:
    # (N, T, 2): the places of the stores visited, the lower first. The second is -1 in a one-stop week.
    stops: np.ndarray
    # (N, T, K): the place where each category was bought, or -1, and how much of it.
    place: np.ndarray
    quantity: np.ndarray

    def recorded_stops(self) -> np.ndarray:
        """`stops` without those that buy nothing. Both are -1 in a week that buys nothing at all."""
        used = (self.stops[..., None] == self.place[:, :, None]).any(axis=3)
        kept = np.where(used, self.stops, -1)
        return np.where(kept[..., :1] < 0, kept[..., ::-1], kept)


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
    # The share of weeks with none of the categories that the panel lacks, because nothing else is bought either.
    unseen: float = 0.0

    @property
    def income(self) -> np.ndarray:
        return self.income_per_head * self.household_size

    def households(self, rows: slice | np.ndarray) -> "Sample":
        seen = self.observed and Choices(*(each[rows] for each in vars(self.observed).values()))
        return replace(self, observed=seen, **{name: getattr(self, name)[rows] for name in _BY_HOUSEHOLD})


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
