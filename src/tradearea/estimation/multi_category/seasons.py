"""The year and quarter effects on taste."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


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
