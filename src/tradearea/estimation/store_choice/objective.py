"""Trips and their choice sets, and their likelihood through the kernel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.store_choice import PARAMETERS, TILE, trip_scores

# With fewer pairs than this, a second thread costs more than it saves.
_PAIRS_PER_THREAD = 100_000


@dataclass(frozen=True)
class Choices:
    """Trip `t` chose among the pairs `start[t]:start[t + 1]`, and took the pair `chosen[t]`."""

    # household_id, household_type, share and log_budget.
    trips: pd.DataFrame
    start: np.ndarray
    chosen: np.ndarray
    # Rows of distance, parking, size and log price, with a column for each pair.
    values: np.ndarray
    # Each pair's position in `chains`.
    chain: np.ndarray
    chains: list[str]

    def __len__(self) -> int:
        return len(self.trips)

    @cached_property
    def trip(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    @cached_property
    def household(self) -> np.ndarray:
        return pd.factorize(self.trips["household_id"])[0]

    @property
    def n_households(self) -> int:
        return int(self.household.max()) + 1

    @cached_property
    def differences(self) -> np.ndarray:
        """`values` less those of the chosen store."""
        return self.values - self.values[:, self.chosen[self.trip]]

    def where(self, kept: np.ndarray) -> "Choices":
        pairs, start = kept[self.trip], np.r_[0, np.cumsum(np.diff(self.start)[kept])]
        chosen = (self.chosen - self.start[:-1])[kept] + start[:-1]
        trips = self.trips[kept].reset_index(drop=True)
        return Choices(trips, start, chosen, self.values[:, pairs], self.chain[pairs], self.chains)

    def of_types(self, *types: str) -> "Choices":
        return self.where(self.trips["household_type"].isin(types).to_numpy())


class Objective:
    """Lays the trips out in tiles. Called with the parameters, it gives the log likelihood and each trip's scores."""

    def __init__(self, choices: Choices, chain_effects: bool = False) -> None:
        self._n, n_tiles = len(choices), -(-len(choices) // TILE)

        def tiled(values: np.ndarray) -> np.ndarray:
            return np.pad(values, (0, n_tiles * TILE - self._n), mode="edge").reshape(n_tiles, TILE)

        sizes, (_, _, size, log_price) = np.diff(choices.start), choices.values[:, choices.chosen]
        own = (
            choices.trips["share"].to_numpy(),
            choices.trips["log_budget"].to_numpy(),
            log_price,
            size,
            sizes,
        )
        widths = tiled(sizes).max(axis=1)
        start = np.r_[0, np.cumsum(widths)].astype(np.int64)
        tile, lane = np.divmod(choices.trip, TILE)
        slot = start[tile] + np.arange(len(tile)) - choices.start[choices.trip]
        options = _aligned((start[-1], 4, TILE))
        options[slot, :, lane] = choices.differences.T
        # An empty place repeats the chosen store, so that it cannot hold the highest utility.
        chosen_chain = tiled(choices.chain[choices.chosen]).astype(np.int32)
        chain = np.repeat(chosen_chain, widths, axis=0)
        chain[slot, lane] = choices.chain
        trips = np.stack([tiled(column) for column in own], axis=1).astype(float)
        self._arrays = (
            trips,
            start,
            options,
            chain,
            chosen_chain,
            int(widths.max()),
            np.abs(options[:, 3]).max(),
        )
        self._values = np.empty(n_tiles * TILE)
        self._scores = _aligned((len(PARAMETERS) + chain_effects * len(choices.chains), n_tiles * TILE))
        self._most_threads = max(1, len(tile) // _PAIRS_PER_THREAD)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The next call overwrites the scores."""
        threads = min(default_threads(), self._most_threads)
        trip_scores(np.ascontiguousarray(x, float), *self._arrays, self._values, self._scores, threads)
        with np.errstate(invalid="ignore", over="ignore"):
            return float(self.by_trip.sum()), self._scores[:, : self._n].T

    def set_budgets(self, share: np.ndarray, log_budget: np.ndarray) -> None:
        """In place of the trips' own."""
        trips = self._arrays[0]
        for row, values in enumerate((share, log_budget)):
            trips[:, row] = np.r_[values, values[-1:].repeat(-self._n % TILE)].reshape(-1, TILE)

    @property
    def by_trip(self) -> np.ndarray:
        """The last call's log likelihoods."""
        return self._values[: self._n]


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros whose vectors do not straddle cache lines."""
    size = int(np.prod(shape))
    memory = np.zeros(size + TILE)
    return memory[-memory.ctypes.data // 8 % TILE :][:size].reshape(shape)
