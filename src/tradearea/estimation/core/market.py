"""A market: the stores and tracts that one model sees, and the pairs between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.formulas.factors import Coding, Factors
from tradearea.spatial.cells import in_cell_order
from tradearea.spatial.choice_sets import ChoiceSets, Distances, choice_sets
from tradearea.spatial.roads.network import Network
from tradearea.study.choice_rule import ChoiceRule


@dataclass(frozen=True)
class Market:
    stores: pd.DataFrame
    tracts: pd.DataFrame
    pairs: ChoiceSets
    # In a panel, a tract has a row for each stretch of time, which is this share of a period.
    duration: np.ndarray | None = None
    # In a panel, the share of its stretches for which each store is open.
    presence: np.ndarray | None = None

    @classmethod
    def build(
        cls,
        stores: pd.DataFrame,
        tracts: pd.DataFrame,
        rule: ChoiceRule,
        unit: str,
        distances: Distances = None,
        sort: bool = True,
    ) -> "Market":
        """Without `sort`, the stores and tracts are in the order of their cells already."""
        for name, table in (("store", stores), ("tract", tracts)):
            if table.empty:
                raise InputError(f"No {name} is left to model. Check where, period and open_on.")
        if sort:
            stores, tracts = in_cell_order(stores, "store_id"), in_cell_order(tracts, "tract_id")
        pairs = choice_sets(tracts, stores, rule, unit, distances)
        if len(pairs) == 0:
            raise InputError(
                "No store is in any tract's choice set. Check that stores and tracts cover the same area, "
                f"and that the radius is in {'minutes' if isinstance(distances, Network) else unit}."
            )
        return cls(stores, tracts, pairs)

    @cached_property
    def reached(self) -> np.ndarray:
        """Whether each store is in some tract's choice set."""
        # Not bincount, which would first copy the pairs to 64 bits.
        reached = np.zeros(len(self.stores), dtype=bool)
        reached[self.pairs.store] = True
        return reached

    def factors(self, coding: Coding, learn: bool, distance: np.ndarray) -> Factors:
        pairs = pd.DataFrame({"distance": distance}, copy=False)
        tables = {"store": self.stores, "tract": self.tracts, "pair": pairs}
        return Factors(tables, {"store": self.reached, "tract": self.pairs.sizes > 0}, coding, learn)

    def pair_table(self, tract: np.ndarray, store: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
        """Ids are categorical: millions of repeated strings would cost more than the model does."""
        ids = {
            "tract_id": pd.Categorical.from_codes(tract, self.tracts["tract_id"], validate=False),
            "store_id": pd.Categorical.from_codes(store, self.stores["store_id"], validate=False),
        }
        return pd.DataFrame(ids | columns, copy=False)
