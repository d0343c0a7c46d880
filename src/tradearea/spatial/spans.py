"""Choice sets over time, as spans of weeks. A household's span ends only when its set changes."""

import numpy as np
import pandas as pd

from tradearea import limits
from tradearea.spatial.choice_sets import choice_sets
from tradearea.spatial.sphere import TIE_WIDTH, nearest
from tradearea.study.choice_rule import ChoiceRule

_NO_STORE = -1


def choice_spans(
    households: pd.DataFrame,
    stores: pd.DataFrame,
    n_weeks: int,
    most: int,
    small_store_size: float | None,
    unit: str,
) -> pd.DataFrame:
    """One row for each household, span and store in its set. `household` and `store` are row positions.

    Weeks count from 0, and a store is open from its `first_week` to its `last_week`, both included.
    """
    width = min(most, len(stores))
    _refuse_too_many(len(households) * width)
    rule = ChoiceRule(nearest=most, small_store_size=small_store_size)
    first, last = stores["first_week"].to_numpy(), stores["last_week"].to_numpy()
    sets = np.full((len(households), width), _NO_STORE, np.int32)
    distances = np.full(sets.shape, np.inf)
    since = np.zeros(len(households), np.int32)
    ended: list[pd.DataFrame] = []

    def end_spans(rows: np.ndarray, week: int) -> None:
        row, place = np.nonzero(sets[rows] != _NO_STORE)
        row = rows[row]
        spans = {"household": row, "first_week": since[row], "last_week": week - 1, "rank": place + 1}
        ended.append(
            pd.DataFrame(spans | {"store": sets[row, place]}, dtype=np.int32).assign(
                distance=distances[row, place]
            )
        )
        _refuse_too_many(sum(map(len, ended)))

    for week in np.union1d(first, last + 1):
        if week >= n_weeks:
            break
        affected = np.isin(sets, np.flatnonzero(last == week - 1)).any(axis=1)
        if (first == week).any():
            # A set that is not full reaches to infinity.
            affected |= (
                nearest(households, stores[first == week], unit)[0] <= distances[:, -1] + 2 * TIE_WIDTH
            )
        rows, is_open = np.flatnonzero(affected), np.flatnonzero((first <= week) & (week <= last))
        new_sets = np.full((len(rows), width), _NO_STORE, np.int32)
        new_distances = np.full(new_sets.shape, np.inf)
        if len(rows) and len(is_open):
            found = choice_sets(households.iloc[rows], stores.iloc[is_open], rule, unit)
            new_sets[found.tract, found.rank - 1] = is_open[found.store]
            new_distances[found.tract, found.rank - 1] = found.distance
        changed = (new_sets != sets[rows]).any(axis=1)
        rows = rows[changed]
        end_spans(rows, week)
        sets[rows], distances[rows], since[rows] = new_sets[changed], new_distances[changed], week
    end_spans(np.arange(len(households)), n_weeks)
    return pd.concat(ended, ignore_index=True)


def _refuse_too_many(pairs: int) -> None:
    limits.require(pairs, limits.PAIRS, "household-store pairs", "Lower nearest under [shopping].")
