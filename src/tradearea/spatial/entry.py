"""What one more store does to choice sets, for many places at which it might stand."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from tradearea import limits
from tradearea.cython_ext import default_threads
from tradearea.spatial.choice_sets import ChoiceSets
from tradearea.spatial.grid import FEWER_CELLS
from tradearea.spatial.roads.graph import minutes_of
from tradearea.spatial.roads.network import Network
from tradearea.spatial.roads.search import Trips, joined
from tradearea.spatial.sphere import TIE_WIDTH, arc, chord, search_tree, unit_vectors
from tradearea.study.choice_rule import ChoiceRule

PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Entry:
    """A new store pushes at most one store out of a tract's set, the same one wherever it stands.

    That is its chain's small store if both are small, or else the last store of a full set. It enters if it is
    inside the radius and ranks before that store.
    """

    # By tract: the pair that gives way, or -1, and the distance up to which the new store enters.
    displaced: np.ndarray
    reach: np.ndarray

    @classmethod
    def of(cls, sets: ChoiceSets, stores: pd.DataFrame, rule: ChoiceRule, new: pd.Series) -> "Entry":
        displaced = np.where(sets.sizes == (rule.most_stores or -1), sets.start[1:] - 1, -1)
        if rule.small_store_size is not None and new["size"] < rule.small_store_size:
            is_twin = (stores["chain"] == new["chain"]) & (stores["size"] < rule.small_store_size)
            twins = np.flatnonzero(is_twin.to_numpy(bool)[sets.store])
            displaced[sets.tract[twins]] = twins
        reach = np.full(len(displaced), (rule.radius or np.inf) + TIE_WIDTH / 2)
        contested = np.flatnonzero(displaced >= 0)
        pair = displaced[contested]
        wins_tie = (stores["store_id"] > new["store_id"]).to_numpy(bool)[sets.store[pair]]
        ahead = sets.distance[pair] + np.where(wins_tie, TIE_WIDTH, -TIE_WIDTH)
        reach[contested] = np.minimum(reach[contested], ahead)
        return cls(displaced, reach)

    def pairs(self, tracts: pd.DataFrame, places: pd.DataFrame, unit: str) -> Iterator[ChoiceSets]:
        """The places at which the store would enter each tract's set, unsorted, some tracts at a time."""
        origins, tree = unit_vectors(tracts), search_tree(unit_vectors(places))
        # One search serves all tracts of about the same reach.
        rounded = 2 ** (np.ceil(4 * np.log2(np.maximum(self.reach, 1e-3))) / 4)
        steps, step_of = np.unique(np.minimum(rounded, max(self.reach.max(), 0)), return_inverse=True)
        chords = np.array([chord(step, unit) for step in steps]).clip(max=2.1)

        def count(every: int) -> np.ndarray:
            reach = chords[step_of[::every]]
            return tree.query_ball_point(
                origins[::every], reach, return_length=True, workers=default_threads()
            )

        expected = count(max(1, len(origins) // 1000)).mean() * len(origins)
        limits.require(expected, limits.SITE_PAIRS, "pairs of a cell and a tract", FEWER_CELLS)
        counts = count(1)
        near = np.flatnonzero(counts)
        block = np.cumsum(counts[near]) // PAIRS_AT_ONCE
        for rows in np.split(near, np.flatnonzero(np.diff(block)) + 1) if len(near) else []:
            parts = []
            for step in np.unique(step_of[rows]):
                alike = rows[step_of[rows] == step]
                found = search_tree(origins[alike]).sparse_distance_matrix(
                    tree, chords[step], output_type="ndarray"
                )
                tract, distance = alike[found["i"]], arc(found["v"], unit)
                enters = distance <= self.reach[tract]
                parts.append((tract[enters], found["j"][enters], distance[enters]))
            tract, place, distance = map(np.concatenate, zip(*parts, strict=True))
            if len(tract):
                # NumPy sorts 16-bit keys in linear time.
                order = np.argsort(
                    (tract - rows[0]).astype(np.min_scalar_type(rows[-1] - rows[0])), kind="stable"
                )
                yield ChoiceSets.from_sizes(
                    np.bincount(tract, minlength=len(origins)), place[order], distance[order]
                )

    def drives(self, tracts: pd.DataFrame, places: pd.DataFrame, network: Network) -> Iterator[ChoiceSets]:
        """The same as `pairs`, when distances are drive times."""
        found = network.search(network.spots(tracts), network.spots(places), self.reach)
        waiting: list[Trips] = []
        total = 0
        for part in chain(found, [None]):
            waiting += [part] if part else []
            if part is None or sum(len(each[0]) for each in waiting) >= PAIRS_AT_ONCE:
                (tract, place, cost), waiting = joined(waiting), []
                total += len(tract)
                limits.require(total, limits.SITE_PAIRS, "or more pairs of a cell and a tract", FEWER_CELLS)
                if len(tract):
                    yield ChoiceSets.from_sizes(
                        np.bincount(tract, minlength=len(tracts)), place, minutes_of(cost)
                    )
