"""Sets of stores: one store, a chain, an owner, a region, or a chain or owner within a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.estimation.market import Market
from tradearea.spatial.sphere import nearest


@dataclass(frozen=True)
class Groups:
    # Each store's group, and one row of labels for each group.
    code: np.ndarray
    labels: pd.DataFrame

    @classmethod
    def by(cls, market: Market, *columns: str) -> "Groups":
        stores = market.stores
        if "region" in columns:
            stores = stores.assign(region=store_regions(stores, market.tracts))
        grouped = stores.groupby(list(columns), dropna=False)
        return cls(grouped.ngroup().to_numpy(), grouped.size().index.to_frame(index=False))

    def __len__(self) -> int:
        return len(self.labels)

    def total(self, by_store: np.ndarray) -> np.ndarray:
        return np.bincount(self.code, by_store, len(self))

    @cached_property
    def members(self) -> sparse.csr_array:
        """Stores by groups, with a 1 where the store belongs."""
        n = len(self.code)
        indices = (self.code.astype(np.int32), np.arange(n + 1, dtype=np.int32))
        return sparse.csr_array((np.ones(n), *indices), shape=(n, len(self)))


def tract_regions(tracts: pd.DataFrame) -> pd.Series:
    if "region" not in tracts:
        return pd.Series("(all)", index=tracts.index, dtype="str")
    return tracts["region"].astype("str").fillna("(none)")


def store_regions(stores: pd.DataFrame, tracts: pd.DataFrame) -> pd.Series:
    """A store's own region, or else that of its nearest tract."""
    own = stores["region"].astype("str") if "region" in stores else pd.Series(None, stores.index, dtype="str")
    if "region" not in tracts or tracts.empty or own.notna().all():
        return own.fillna("(none)" if "region" in stores else "(all)")
    tracts = tracts.sort_values("tract_id")
    return own.fillna(tract_regions(tracts).iloc[nearest(stores, tracts, "km")[1]].set_axis(stores.index))
