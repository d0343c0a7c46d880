"""The order in which the nested logit kernel wants its pairs."""

from dataclasses import dataclass

import numpy as np

from tradearea.cython_ext.pairs import arrange

PAIRS_PER_LANE = 100_000


@dataclass(frozen=True)
class Layout:
    """Pairs by tract and then nest; one tract's stores in one nest are a *run*.

    Consecutive tracts form *lanes*, the unit of parallel work. A lane adds into its own *slots*, one for
    each store that it reaches. Lanes depend on the data alone, so no sum depends on the thread count.
    """

    order: np.ndarray
    slot: np.ndarray
    slot_store: np.ndarray
    lane_slot: np.ndarray
    tract_run: np.ndarray
    run_start: np.ndarray
    run_nest: np.ndarray
    lane_start: np.ndarray
    widest: int

    @classmethod
    def of(cls, start: np.ndarray, store: np.ndarray, nest: np.ndarray, n_nests: int) -> "Layout":
        """`start` and `store` are the choice sets, row-compressed; `nest` is each store's nest."""
        if len(store) and not (store.min() >= 0 and store.max() < len(nest)):
            raise ValueError("a pair names a store that does not exist")
        if len(nest) and not (nest.min() >= 0 and nest.max() < n_nests):
            raise ValueError("a store is in a nest that does not exist")
        cuts = np.searchsorted(start, np.arange(PAIRS_PER_LANE, len(store), PAIRS_PER_LANE))
        lane_start = np.unique(np.r_[0, cuts, len(start) - 1]).astype(np.int64)
        arrays = arrange(start, store, nest.astype(np.int32), n_nests, lane_start)
        return cls(*arrays, lane_start, int(np.diff(start).max(initial=0)))
