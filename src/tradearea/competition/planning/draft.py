"""A table of stores that is being edited, and where each new value came from."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from tradearea.competition.planning.setting import Computed, Setting
from tradearea.competition.planning.typical import is_number
from tradearea.errors import InputError
from tradearea.estimation.core.labels import spelling

GIVEN, COMPUTED, KEPT = "given", "computed", "kept as it was"
IDENTITY = ("chain", "owner", "format")


class Draft:
    """The model's stores in their order, and after them `n_new` blank rows."""

    def __init__(self, setting: Setting, n_new: int) -> None:
        self.setting, stores = setting, setting.stores
        exact = {
            name: "Int64" if kind.kind in "iu" else "boolean"
            for name, kind in stores.dtypes.items()
            if kind.kind in "iub"
        }
        self.table = stores.astype(exact).reindex(range(len(stores) + n_new))
        self.is_new = np.arange(len(self.table)) >= len(stores)
        self.is_open = np.ones(len(self.table), bool)
        # By chain that is new to the map: the one that shoppers see the same way.
        self.entrants: dict[str, str] = {}
        self._sources: dict[str, np.ndarray] = {}

    def set(self, rows: np.ndarray, name: str, values: Any, source: str) -> None:
        column = self.table[name].to_numpy(object, copy=True)
        column[rows] = values
        self.table[name] = _typed_like(pd.Series(column), self.table[name])
        self.sources(name)[rows] = source

    def sources(self, name: str) -> np.ndarray:
        """Empty text where the value has not been set."""
        if name not in self._sources:
            self._sources[name] = np.full(len(self.table), "", object)
        return self._sources[name]

    def changed(self, names: Collection[str]) -> np.ndarray:
        """The stores in which any of those columns has been set."""
        rows = np.zeros(len(self.table), bool)
        for name in self._sources.keys() & names:
            rows |= self._sources[name] != ""
        return rows

    def recompute(self, wanted: Collection[str]) -> None:
        for column in self.setting.computed:
            if column.name in wanted and column.name not in ("store_id", "lat", "lon"):
                self._recompute(column)

    def _recompute(self, column: Computed) -> None:
        name, inputs = column.name, column.inputs - {column.name}
        asked = np.zeros(len(self.table), bool)
        for each in inputs:
            asked |= np.isin(self.sources(each), [GIVEN, COMPUTED])
        # A chain's usual owner or format is a better guess than one made from other guesses.
        stale = asked if name in IDENTITY else self.changed(inputs)
        stale = (stale | column.spans_stores) & self.is_open & (self.sources(name) != GIVEN)
        if not stale.any():
            return
        before = self.setting.stores
        again = self._evaluate(column, before)
        # A blank may have been filled since.
        if not (_same(again, before[name]) | again.isna().to_numpy()).all():
            if column.spans_stores or (stale & (asked | ~self.is_new)).any():
                remedy = (
                    "Compute it in the stores' file"
                    if column.spans_stores
                    else "Give its new value"
                    + ("" if name in (*IDENTITY, "size") else f", as in  columns = {{ {name} = ... }}")
                )
                raise InputError(
                    f"{name} is made by compute, and cannot be made again for the changed stores: on the model's "
                    f"stores as they stand, its expression gives other values than they have. {remedy}."
                )
            return
        values = self._evaluate(column, self.table[self.is_open]).reindex(self.table.index)
        if column.spans_stores:
            stale &= self.is_new | ~_same(values, again.reindex(self.table.index))
        # Where the expression has never had an answer, the chain's usual value or the filled one stays.
        stale &= (values.notna() | again.reindex(self.table.index).notna()).to_numpy()
        self.set(stale, name, values[stale].to_numpy(object), COMPUTED)

    def _evaluate(self, column: Computed, stores: pd.DataFrame) -> pd.Series:
        values = column.evaluate(stores if column.name == "owner" else self.as_seen(stores)).set_axis(
            stores.index
        )
        if pd.api.types.infer_dtype(values) != "string":
            return values
        known = dict.fromkeys(self.setting.stores[column.name].dropna().astype(str))
        return values.map({x: x if x in known else spelling(x, known) or x for x in values.dropna().unique()})

    def stores(self) -> pd.DataFrame:
        # A new store has no row in any file for a message to point to.
        return self.table[self.is_open].drop(columns=["source_file", "source_row"], errors="ignore")

    def as_seen(self, stores: pd.DataFrame) -> pd.DataFrame:
        """The stores for formulas, in which a new chain passes for the one that it is like."""
        return stores.assign(chain=stores["chain"].replace(self.entrants)) if self.entrants else stores

    def described(self, rows: np.ndarray, names: Collection[str]) -> pd.DataFrame:
        """store_id, attribute, before, value and source, for those stores and columns."""
        parts = [
            pd.DataFrame(
                {
                    "store_id": self.table["store_id"][rows],
                    "attribute": name,
                    "before": _as_text(self.setting.stores[name].reindex(np.flatnonzero(rows))),
                    "value": _as_text(self.table[name][rows]),
                    "source": [source or KEPT for source in self.sources(name)[rows]],
                }
            )
            for name in names
        ]
        return pd.concat(parts).sort_values("store_id", kind="stable", ignore_index=True)


def _typed_like(values: pd.Series, old: pd.Series) -> pd.Series:
    if not is_number(old):
        return values.infer_objects()
    numbers = pd.Series(values.to_numpy(float, na_value=np.nan))
    # Whole numbers may be labels, as of nests, and 1.0 would be another label than 1.
    return numbers.astype("Int64") if old.dtype.kind == "i" and (numbers.dropna() % 1 == 0).all() else numbers


def _same(one: pd.Series, other: pd.Series) -> np.ndarray:
    if is_number(one) and is_number(other):
        a, b = (each.to_numpy(float, na_value=np.nan) for each in (one, other))
        return np.isclose(a, b, rtol=1e-9, atol=0, equal_nan=True)
    return (_as_text(one).fillna("") == _as_text(other).fillna("")).to_numpy()


def _as_text(values: pd.Series) -> pd.Series:
    def text(value: Any) -> str | None:
        if pd.isna(value):
            return None
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return pd.Series([text(value) for value in values], values.index, dtype="str")
