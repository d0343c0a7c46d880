"""The distance from each home to each chain's nearest store."""

import numpy as np
import pandas as pd

from tradearea.spatial.sphere import nearest


def to_chains(
    homes: pd.DataFrame, week: np.ndarray, stores: pd.DataFrame, chains: list[str], unit: str
) -> np.ndarray:
    """(homes, chains), among the stores that are open in each home's `week`. `stores` are as `open_weeks` gives them.

    In a week in which a chain has no store open, all of its stores count.
    """
    distance = np.empty((len(homes), len(chains)))
    for r, chain in enumerate(chains):
        own = stores[stores["chain"] == chain]
        # The same stores are open in all the weeks between two changes.
        era = np.searchsorted(np.union1d(own["first_week"], own["last_week"] + 1), week, side="right")
        for each in np.unique(era):
            then = week[era == each][0]
            trading = own[(own["first_week"] <= then) & (then <= own["last_week"])]
            distance[era == each, r] = nearest(homes[era == each], trading if len(trading) else own, unit)[0]
    return distance
