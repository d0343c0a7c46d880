"""Sets of stores: one store, a chain, an owner, a region, or a chain or owner within a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.spatial.regions import regions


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
