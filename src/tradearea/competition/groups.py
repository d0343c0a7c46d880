"""Sets of stores: one store, a chain, an owner, a region, or a chain or owner within a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.errors import InputError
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
            stores = stores.assign(region=regions(stores, market.tracts))
        for column in columns:
            for label in {"(outside)", "(other stores)"}.intersection(stores[column].unique().tolist()):
                raise InputError(
                    f'A store has the {column} "{label}", which diversion tables use as a label. Rename it.'
                )
        grouped = stores.groupby(list(columns), dropna=False)
        return cls(grouped.ngroup().to_numpy(), grouped.size().index.to_frame(index=False))

    def __len__(self) -> int:
        return len(self.labels)

    def total(self, by_store: np.ndarray) -> np.ndarray:
        return np.bincount(self.code, by_store, len(self))

    @cached_property
    def map_order(self) -> np.ndarray:
        """The groups in the order of their first stores, which is that of the map."""
        first = np.full(len(self), len(self.code))
        np.minimum.at(first, self.code, np.arange(len(self.code)))
        return np.argsort(first, kind="stable").astype(np.int32)

    @property
    def are_single_stores(self) -> bool:
        return np.array_equal(self.map_order, self.code)

    @cached_property
    def members(self) -> sparse.csr_array:
        """Stores by groups, with a 1 where the store belongs."""
        n = len(self.code)
        indices = (self.code.astype(np.int32), np.arange(n + 1, dtype=np.int32))
        return sparse.csr_array((np.ones(n), *indices), shape=(n, len(self)))


def regions(places: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Each store's or tract's own region or, if it has none, that of the nearest of the other kind."""
    own = places["region"].astype("str") if "region" in places else pd.Series(None, places.index, dtype="str")
    if "region" not in others or others["region"].isna().all() or own.notna().all():
        return own.fillna("(none)" if "region" in places else "(all)")
    others = others.sort_values(["lat", "lon", "region"])
    borrowed = others["region"].astype("str").iloc[nearest(places, others, "km")[1]]
    return own.fillna(borrowed.set_axis(places.index)).fillna("(none)")
