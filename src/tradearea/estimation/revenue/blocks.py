"""The blocks of stores that a bootstrap draws, and the parameters that rest on too few of them."""

import numpy as np

from tradearea.errors import InputError, listing
from tradearea.estimation.revenue.objective import Objective
from tradearea.spatial.cells import cells

# With fewer blocks than this, intervals are known to be too narrow.
_FEW = 30


def blocks(objective: Objective, resolution: int | None) -> np.ndarray:
    """Each store in the objective gets a number from 0: its H3 cell's, or with no resolution its own."""
    if resolution is None:
        return np.arange(len(objective.rows))
    stores = objective.demand.market.stores.iloc[objective.rows]
    found, block = np.unique(cells(stores, resolution), return_inverse=True)
    if len(found) == 1:
        raise InputError(
            f"Every store with a revenue lies in one H3 cell of resolution {resolution}, so the bootstrap has "
            "no blocks to draw from. Raise its resolution."
        )
    return block


def without_stores(objective: Objective) -> np.ndarray:
    """Whether each parameter applies to no store in the objective, as a chain's or a nest's can."""
    demand, rows = objective.demand, objective.rows
    lacking = np.zeros(len(demand.names), bool)
    features = demand.design.features[rows].tocsc()
    lowest, highest = features.min(axis=0).toarray(), features.max(axis=0).toarray()
    # A column of 0 and 1 is centred, so without its few ones it is some other constant than 0.
    lacking[: demand.n_utility] = ((lowest == highest) & (highest != 1))[demand.design.term_feature]
    lacking[demand.n_terms : -1] = ~np.isin(np.arange(len(demand.nests)), demand.store_nest[rows])
    return lacking


def too_few(objective: Objective, block: np.ndarray, resolution: int | None) -> str:
    """A warning, or nothing."""
    messages, design = [], objective.demand.design
    if resolution is not None and (count := block.max() + 1) < _FEW:
        messages.append(
            f"The stores lie in only {count} blocks, and with fewer than {_FEW} the bootstrap's intervals are too "
            f"narrow. For smaller blocks, raise its resolution above {resolution}."
        )
    features = design.features[objective.rows].tocsc()
    # Numbers are centred, so a column of 0 and 1 singles out the stores that differ from most.
    for j in np.flatnonzero(np.diff(features.indptr) == len(block)):
        values = features.data[features.indptr[j] : features.indptr[j + 1]]
        values -= np.median(values)
    store, feature = features.nonzero()
    n_features = design.features.shape[1]
    spans = np.bincount(
        np.unique(block[store].astype(np.int64) * n_features + feature) % n_features, minlength=n_features
    )
    if alone := [
        design.names[j] for j in np.flatnonzero(spans[design.term_feature] == 1) if objective.free[j]
    ]:
        messages.append(
            f"These rest on one {'store' if resolution is None else 'block'}, whose own error no resample can show, "
            f"so their bootstrap intervals are too narrow: {listing(alone)}. Pool small chains with min_chain_stores."
        )
    return " ".join(messages)
