"""Which stores each tract chooses among. Memory grows with the pairs, never with tracts times stores."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from tradearea import limits
from tradearea.cython_ext import default_threads
from tradearea.cython_ext.pairs import rank_pairs
from tradearea.errors import InputError, counted, listing
from tradearea.spatial.roads.graph import kilometres_of, minutes_of
from tradearea.spatial.roads.network import Network
from tradearea.spatial.roads.search import joined
from tradearea.spatial.sphere import TIE_WIDTH, arc, by_block, chord, search_tree, unit_vectors
from tradearea.study.choice_rule import ChoiceRule

_CANDIDATES_AT_ONCE = 2_000_000
# The user's own table, roads for drive times in minutes, or None for great circles.
Distances: TypeAlias = pd.DataFrame | Network | None
Ranker = Callable[[np.ndarray, np.ndarray, np.ndarray, int], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class ChoiceSets:
    """Tract `t` has the stores `store[start[t]:start[t + 1]]`, nearest first. Stores are row positions."""

    start: np.ndarray
    store: np.ndarray
    distance: np.ndarray
    # The length of each drive, when the sets have just been found on roads.
    road_distance: np.ndarray | None = None

    @classmethod
    def from_sizes(cls, sizes: np.ndarray, store: np.ndarray, distance: np.ndarray) -> "ChoiceSets":
        return cls(np.r_[0, np.cumsum(sizes)].astype(np.int64), store.astype(np.int32, copy=False), distance)

    def __len__(self) -> int:
        return len(self.store)

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.start)

    @cached_property
    def tract(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), self.sizes)

    @property
    def rank(self) -> np.ndarray:
        return np.arange(1, len(self) + 1, dtype=np.int32) - self.start.astype(np.int32)[self.tract]


def choice_sets(
    tracts: pd.DataFrame,
    stores: pd.DataFrame,
    rule: ChoiceRule,
    unit: str,
    distances: Distances = None,
) -> ChoiceSets:
    """Applies `rule` to great-circle distances, or to `distances` when they are given."""
    rank = partial(_rank, _tie_ranks(stores), _small_chains(stores, rule), rule.most_stores or -1)
    if isinstance(distances, Network):
        return _by_road(tracts, stores, distances, rule, rank)
    assert not rule.in_minutes, "Drive times need roads."
    if distances is not None:
        return _from_table(tracts, stores, distances, rule, rank)
    origins, tree = unit_vectors(tracts), search_tree(unit_vectors(stores))
    reach = np.inf if rule.radius is None else chord(rule.radius, unit)
    _refuse_too_many(origins, tree, reach, rule.most_stores)
    if rule.most_stores is not None:
        return _nearest(origins, tree, reach, rule.most_stores, unit, rank)
    blocks = by_block(
        origins,
        tree,
        reach,
        lambda found, n: rank(found["i"], found["j"], arc(found["v"], unit), n, threads=1),
    )
    return ChoiceSets.from_sizes(*map(np.concatenate, zip(*blocks, strict=True)))


def open_on(stores: pd.DataFrame, rule: ChoiceRule) -> np.ndarray:
    """A store is open from its `opened` day up to, but not on, its `closed` day. A blank is no limit."""
    is_open = np.ones(len(stores), dtype=bool)
    if rule.open_on is None:
        return is_open
    if "opened" not in stores and "closed" not in stores:
        raise InputError("open_on needs an opened or a closed column in the stores. Add one, or remove it.")
    day = pd.Timestamp(rule.open_on)
    if "opened" in stores:
        is_open &= ~(pd.to_datetime(stores["opened"]) > day).to_numpy()
    if "closed" in stores:
        is_open &= ~(pd.to_datetime(stores["closed"]) <= day).to_numpy()
    return is_open


def _rank(
    ties: np.ndarray,
    small: np.ndarray,
    most: int,
    tract: np.ndarray,
    store: np.ndarray,
    distance: np.ndarray,
    n_tracts: int,
    threads: int | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    tract, store = tract.astype(np.int32), store.astype(np.int32)
    return rank_pairs(
        tract, store, distance, n_tracts, ties, small, most, TIE_WIDTH, threads or default_threads()
    )


def _tie_ranks(stores: pd.DataFrame) -> np.ndarray:
    return pd.factorize(stores["store_id"].astype(str), sort=True)[0].astype(np.int32)


def _small_chains(stores: pd.DataFrame, rule: ChoiceRule) -> np.ndarray:
    if rule.small_store_size is None:
        return np.full(len(stores), -1, np.int32)
    unsized = stores["store_id"][stores["size"].isna()] if "size" in stores else stores["store_id"]
    if len(unsized):
        raise InputError(
            f"small_store_size needs every store's size, and it is blank for "
            f"{counted(len(unsized), 'store')} ({listing(unsized)}). "
            'Set  fill = { size = "chain_median" }  under [inputs.stores].'
        )
    small = stores["size"].to_numpy(float) < rule.small_store_size
    return np.where(small, pd.factorize(stores["chain"])[0], -1).astype(np.int32)


def _refuse_too_many(origins: np.ndarray, tree: cKDTree, reach: float, most: int | None) -> None:
    pairs = len(origins) * min(tree.n, most or tree.n)
    if pairs > limits.PAIRS and np.isfinite(reach):
        # A sample is enough to tell, and costs nothing when the answer is billions.
        sample = origins[:: max(1, len(origins) // 2000)]
        sizes = np.minimum(tree.query_ball_point(sample, reach, return_length=True), most or tree.n)
        pairs = sizes.mean() * len(origins)
    limits.require(pairs, limits.PAIRS, "tract-store pairs", "Lower radius or nearest under [choice_sets].")


def _nearest(
    origins: np.ndarray, tree: cKDTree, reach: float, most: int, unit: str, rank: Ranker
) -> ChoiceSets:
    """Asks the tree for more and more candidates until no unseen store could enter a tract's set."""
    pending, asked = np.arange(len(origins)), most + 2
    parts = []
    while len(pending):
        asked = min(asked, tree.n)
        unsettled = []
        for rows in np.array_split(pending, -(-len(pending) * asked // _CANDIDATES_AT_ONCE)):
            chords, found = tree.query(
                origins[rows], range(1, asked + 1), distance_upper_bound=reach, workers=default_threads()
            )
            seen = np.isfinite(chords)
            sizes, store, distance = rank(
                np.nonzero(seen)[0], found[seen], arc(chords[seen], unit), len(rows)
            )
            last_kept = np.r_[0.0, distance][np.cumsum(sizes)]
            clear = (sizes == most) & (last_kept < arc(chords[:, -1], unit) - 2 * TIE_WIDTH)
            settled = clear | ~seen[:, -1] | (asked == tree.n)
            keep = np.repeat(settled, sizes)
            parts.append((np.repeat(rows, sizes)[keep], store[keep], distance[keep]))
            unsettled.append(rows[~settled])
        pending, asked = np.concatenate(unsettled), asked * 3
    tract, store, distance = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(tract, kind="stable")
    return ChoiceSets.from_sizes(np.bincount(tract, minlength=len(origins)), store[order], distance[order])


def _by_road(
    tracts: pd.DataFrame, stores: pd.DataFrame, network: Network, rule: ChoiceRule, rank: Ranker
) -> ChoiceSets:
    origins, destinations = network.spots(tracts), network.spots(stores)
    pending, asked, parts = np.arange(len(tracts), dtype=np.int32), rule.most_stores, []
    remedy = "Lower radius or nearest under [choice_sets]."
    # Small stores that give way to their twins can leave a set short, and its search is then widened.
    while len(pending):
        tract, store, cost = network.trips(
            origins[pending], destinations, rule.radius or np.inf, asked, remedy
        )
        is_short = np.zeros(len(pending), bool)
        if asked and asked < len(stores) and rule.small_store_size:
            sizes = rank(tract, store, minutes_of(cost), len(pending))[0]
            is_short = (sizes < (rule.most_stores or 0)) & (
                np.bincount(tract, minlength=len(pending)) >= asked
            )
        done = ~is_short[tract]
        parts.append((pending[tract[done]], store[done], cost[done]))
        pending, asked = pending[is_short], asked and asked * 3
    tract, store, cost = joined(parts)
    sets = ChoiceSets.from_sizes(*rank(tract, store, minutes_of(cost), len(tracts)))
    keys = tract.astype(np.int64) * len(stores) + store
    order = np.argsort(keys)
    kept = order[np.searchsorted(keys[order], sets.tract.astype(np.int64) * len(stores) + sets.store)]
    return replace(sets, road_distance=np.asarray(network.length(1000 * kilometres_of(cost[kept]))))


def _from_table(
    tracts: pd.DataFrame, stores: pd.DataFrame, distances: pd.DataFrame, rule: ChoiceRule, rank: Ranker
) -> ChoiceSets:
    tract = pd.Index(tracts["tract_id"]).get_indexer(distances["tract_id"])
    store = pd.Index(stores["store_id"]).get_indexer(distances["store_id"])
    distance = distances["distance"].to_numpy(float)
    keep = (tract >= 0) & (store >= 0) & (distance <= (rule.radius or np.inf))
    return ChoiceSets.from_sizes(*rank(tract[keep], store[keep], distance[keep], len(tracts)))
