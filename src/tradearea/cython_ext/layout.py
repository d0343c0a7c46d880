"""The order in which the nested logit kernel wants its pairs, and the one in which it gives them back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tradearea.cython_ext import arrange

TILE = 8
PAIRS_PER_LANE = 200_000
# More lanes would cost memory, since a store has a row of the Jacobian in each lane that reaches it.
_MOST_LANES = 32


@dataclass(frozen=True)
class Runs:
    """Pairs by tract and then nest. One tract's stores in one nest are a *run*."""

    order: np.ndarray
    start: np.ndarray
    nest: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, store: np.ndarray, nest: np.ndarray, n_nests: int) -> "Runs":
        return cls(*arrange.by_nest(start, store, nest, n_nests))


@dataclass(frozen=True)
class Tiles:
    """Eight consecutive tracts are a *tile*. Being neighbours, they share most of their stores.

    A tile has one *entry* for each store that any of them can choose, and the bits of `listed` say which. Its
    entries in one nest are a run.

    Consecutive tiles form *lanes*, the unit of parallel work. A lane adds into its own *slots*, one for each
    store that it reaches. Lanes depend on the data alone, so no sum depends on the thread count.
    """

    start: np.ndarray
    lane_tile: np.ndarray
    pair_entry: np.ndarray
    entry_store: np.ndarray
    entry_slot: np.ndarray
    listed: np.ndarray
    tile_run: np.ndarray
    run_start: np.ndarray
    run_nest: np.ndarray
    slot_store: np.ndarray
    lane_slot: np.ndarray
    n_stores: int

    @classmethod
    def of(cls, start: np.ndarray, store: np.ndarray, nest: np.ndarray, n_nests: int) -> "Tiles":
        """`start` and `store` are the choice sets, row-compressed; `nest` is each store's nest."""
        if len(store) and not (store.min() >= 0 and store.max() < len(nest)):
            raise ValueError("a pair names a store that does not exist")
        if len(nest) and not (nest.min() >= 0 and nest.max() < n_nests):
            raise ValueError("a store is in a nest that does not exist")
        tile_start = start[:-1:TILE]
        # An even number, so that two threads finish together.
        n_lanes = min(2 * round(len(store) / PAIRS_PER_LANE / 2) or 1, _MOST_LANES)
        cuts = np.searchsorted(tile_start, np.arange(n_lanes) * len(store) // n_lanes)
        lane_tile = np.unique(np.r_[cuts, len(tile_start)]).astype(np.int64)
        return cls(start, lane_tile, *arrange.by_tile(start, store, nest, n_nests, lane_tile), len(nest))

    @cached_property
    def _slots_by_store(self) -> tuple[np.ndarray, np.ndarray]:
        """Each slot's place among its store's slots, and how many each store has."""
        order = np.argsort(self.slot_store, kind="stable")
        counts = np.bincount(self.slot_store, minlength=self.n_stores)
        place = np.empty(len(order), np.int64)
        place[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
        return place, counts

    def rows_for(self, stores: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """A row for each slot, such that the first slot of `stores[i]` has row i.

        Its other slots have the rows from `more[i]` to `more[i + 1]`. Returns the rows, `more`, and how many
        rows there are. The Jacobian then needs no second copy to add slots up in.
        """
        place, counts = self._slots_by_store
        position = np.full(self.n_stores, -1)
        position[stores] = np.arange(len(stores))
        if (position >= 0).sum() != len(stores):
            raise ValueError("a store is asked for twice")
        more = len(stores) + np.r_[0, np.cumsum(np.maximum(counts[stores] - 1, 0))]
        position = position[self.slot_store]
        rows = np.where(place == 0, position, more[position] + place - 1)
        unwanted = np.flatnonzero(position < 0)
        rows[unwanted] = more[-1] + np.arange(len(unwanted))
        return rows.astype(np.int32), more, int(more[-1]) + len(unwanted)

    def of_pairs(self, rows: np.ndarray, threads: int) -> np.ndarray:
        """From rows of values by pair to rows by entry and tract of the tile."""
        if rows.shape[1] != len(self.pair_entry):
            raise ValueError("each row needs one value for each pair")
        tiled = aligned(len(rows), len(self.listed), TILE)
        for row, out in zip(rows, tiled, strict=True):
            arrange.to_tiles(self.start, self.pair_entry, row, out, threads)
        return tiled

    def to_pairs(self, tiled: np.ndarray, runs: Runs, threads: int) -> np.ndarray:
        out = np.empty(len(runs.order))
        arrange.from_tiles(self.start, self.pair_entry, runs.order, tiled, out, threads)
        return out

    def of_tracts(self, values: np.ndarray) -> np.ndarray:
        """From tracts by columns to tiles by columns by tract of the tile. Zeros fill the last tile."""
        n_tiles = len(self.tile_run) - 1
        padded = np.zeros((n_tiles * TILE, values.shape[1]))
        padded[: len(self.start) - 1] = values
        tiled = aligned(n_tiles, values.shape[1], TILE)
        tiled[:] = padded.reshape(n_tiles, TILE, -1).transpose(0, 2, 1)
        return tiled


def aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(math.prod(shape) + TILE)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + math.prod(shape)].reshape(shape)
