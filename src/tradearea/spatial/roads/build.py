"""From ways to a graph: cut at junctions, timed, and indexed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from tradearea.errors import InputError
from tradearea.spatial.roads.graph import (
    DEGREES,
    LONGEST_METRES,
    Graph,
    cell_of,
    consecutive,
    cost_of,
    offsets,
    wrapped,
)
from tradearea.spatial.roads.profile import SIGNAL_SECONDS, TURN_SECONDS
from tradearea.spatial.roads.ways import Ways, require_few_enough

# A network of this many junctions is no island. Nor is one that has half as many as the largest.
LARGE = 1000
# Two roads that meet within 45 degrees of a straight line are driven through without turning.
_STRAIGHT = np.cos(np.radians(45))
_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class _Links:
    """Link `k` runs through the points `first[k]` to `last[k]` of the ways."""

    roads: np.ndarray
    first: np.ndarray
    last: np.ndarray
    ends: np.ndarray
    metres: np.ndarray
    seconds: np.ndarray

    def only(self, rows: np.ndarray) -> "_Links":
        return _Links(*(each[rows] for each in vars(self).values()))


def build_graph(ways: Ways) -> Graph:
    if not len(ways.sizes):
        raise InputError("No road has two points. Check the road file.")
    ways = _without_long_segments(ways)
    travelled = np.r_[0.0, np.cumsum(_steps(ways))]
    links = _links(ways, travelled)
    n = int(links.ends.max()) + 1
    links = _without_shortcuts(links, n)
    links = replace(links, seconds=links.seconds + _turn_seconds(links, ways.points, n)[:, None])

    part, is_core = _parts(links, n)
    junction_points = np.zeros((n, 2), np.int32)
    for end, at in enumerate((links.first, links.last)):
        junction_points[links.ends[:, end]] = ways.points[at]
    first_point, points, along = _courses(links, ways.points, travelled)
    # A file of motorways and ferries alone has nowhere else to start.
    usable = links.roads["has_frontage"] | (not links.roads["has_frontage"].any())
    ends, seconds, metres, main_class = (
        links.ends,
        links.seconds,
        links.metres,
        links.roads["main_class"].copy(),
    )
    del ways, links, travelled
    core, stray = (_index(points, first_point, usable & each) for each in (is_core, ~is_core))
    leaving, arriving = (_arcs(ends, seconds, metres, n, side) for side in (0, 1))
    by_link = (ends, seconds, metres, main_class, part[ends[:, 0]])
    bounds = np.r_[points.min(axis=0), points.max(axis=0)] * DEGREES
    courses = (first_point, points, along)
    return Graph(
        *by_link, np.bincount(part), junction_points, *courses, *core, *stray, *leaving, *arriving, bounds
    )


def _parts(links: _Links, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each junction's connected part, and whether each link is in a large network that can be driven round."""
    is_open = np.isfinite(links.seconds)
    arcs = (links.ends[is_open], links.ends[:, ::-1][is_open])
    matrix = sparse.csr_array((np.ones(len(arcs[0]), np.float32), arcs), (n, n))
    del arcs
    part, strong = (connected_components(matrix, connection=kind)[1] for kind in ("weak", "strong"))
    counts, (a, b) = np.bincount(strong), strong[links.ends.T]
    return part, (a == b) & (counts >= min(LARGE, counts.max() / 2))[a]


def _courses(
    links: _Links, points: np.ndarray, travelled: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The graph's `first_point`, `points` and `along`."""
    sizes = links.last - links.first + 1
    first_point = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    own, along = np.empty((first_point[-1], 2), np.int32), np.empty(first_point[-1], np.float32)
    for first in range(0, len(sizes), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        source = consecutive(links.first[some], sizes[some])
        rows = slice(first_point[first], first_point[first] + len(source))
        metres = travelled[source] - np.repeat(travelled[links.first[some]], sizes[some])
        along[rows] = (metres / np.repeat(np.maximum(links.metres[some], 1e-9), sizes[some])).clip(0, 1)
        own[rows] = points[source]
    return first_point, own, along


def _steps(ways: Ways) -> np.ndarray:
    """Metres from each point to the next, or 0 at the end of a way."""
    blocks = (ways.points[first : first + _AT_ONCE + 1] for first in range(0, len(ways.points), _AT_ONCE))
    steps = np.concatenate([np.hypot(*offsets(block[:-1], block[1:])) for block in blocks])
    steps[np.cumsum(ways.sizes)[:-1] - 1] = 0
    return steps


def _without_long_segments(ways: Ways) -> Ways:
    extra = np.maximum(np.ceil(_steps(ways) / (0.99 * LONGEST_METRES)) - 1, 0).astype(np.int32)
    long = np.flatnonzero(extra)
    require_few_enough(len(ways.nodes) + int(extra.sum(dtype=np.int64)))
    after = np.repeat(long, extra[long])
    share = consecutive(np.ones(len(long), int), extra[long]) / (extra[after] + 1)
    start = ways.points[after] * DEGREES
    between = wrapped(start + share[:, None] * wrapped(ways.points[after + 1] * DEGREES - start))
    way = np.searchsorted(np.cumsum(ways.sizes), after, side="right")
    return replace(
        ways,
        sizes=ways.sizes + np.bincount(way, minlength=len(ways.sizes)),
        nodes=np.insert(ways.nodes, after + 1, min(ways.nodes.min(), 0) - 2**40 - np.arange(len(after))),
        points=np.insert(ways.points, after + 1, np.rint(between / DEGREES).astype(np.int32), axis=0),
    )


def _links(ways: Ways, travelled: np.ndarray) -> _Links:
    way_end = np.cumsum(ways.sizes) - 1
    way_start = way_end - ways.sizes + 1
    order = np.argsort(ways.nodes, kind="stable")
    is_repeat = np.diff(ways.nodes[order]) == 0
    is_barrier, is_gate = np.isin(ways.nodes, ways.barriers), np.isin(ways.nodes, ways.gates)
    is_cut = is_barrier | is_gate
    is_cut[order[1:][is_repeat]] = is_cut[order[:-1][is_repeat]] = is_cut[way_start] = is_cut[way_end] = True
    del is_repeat
    cuts = np.flatnonzero(is_cut).astype(np.int32)
    is_end = np.zeros(len(is_cut), bool)
    is_end[way_end] = True
    first, last = cuts[:-1][~is_end[cuts[:-1]]], cuts[1:][~is_end[cuts[:-1]]]

    # Junctions are numbered by where they are, so that a search stays in a small part of memory.
    order = order[is_cut[order]]
    is_new = np.r_[True, np.diff(ways.nodes[order]) != 0]
    number = np.empty(is_new.sum(), np.int32)
    number[np.argsort(cell_of(ways.points[order[is_new]] // 16), kind="stable")] = np.arange(len(number))
    junction = np.empty(len(is_cut), np.int32)
    junction[order] = number[np.cumsum(is_new, dtype=np.int32) - 1]
    del order, cuts
    ends, blocked = np.c_[junction[first], junction[last]], np.c_[is_barrier[first], is_barrier[last]]
    # Each side of a barrier is a dead end of its own.
    ends[blocked] = len(number) + np.arange(blocked.sum())

    way = np.searchsorted(way_end, first)
    roads, metres = ways.roads[way], (travelled[last] - travelled[first]).astype(np.float32)
    roads["no_through"] |= is_gate[first] | is_gate[last]
    is_open = roads["speed"] > 0
    seconds = 3.6 * metres[:, None] / np.where(is_open, roads["speed"], 1)
    timed = np.flatnonzero(roads["seconds"])
    whole = np.maximum((travelled[way_end] - travelled[way_start])[way[timed]], 1e-9)
    seconds[timed] = (roads["seconds"][timed] * metres[timed] / whole)[:, None]
    # A signal at a junction is shared by the links on either side.
    is_signal = np.isin(ways.nodes, ways.signals)
    passed = np.cumsum(is_signal, dtype=np.float32) - np.float32(0.5) * is_signal
    seconds += SIGNAL_SECONDS * (passed[last] - passed[first])[:, None]
    seconds[~is_open] = np.inf
    return _Links(roads, first, last, ends, metres, seconds)


def _without_shortcuts(links: _Links, n: int) -> _Links:
    """Of the roads that are closed to through traffic, keeps the quickest that are some place's only way out."""
    kept = ~links.roads["no_through"]
    if kept.all():
        return links
    public = sparse.coo_array((np.ones(kept.sum()), tuple(links.ends[kept].T)), (n, n))
    area = connected_components(public, directed=False)[1]
    rows = np.flatnonzero(~kept)
    # Two-way roads come first, since only they lead both in and out.
    rows = rows[np.lexsort((links.seconds[rows].min(axis=1), np.isinf(links.seconds[rows]).any(axis=1)))]
    pairs, rank = np.unique(np.sort(area[links.ends[rows]], axis=1), axis=0, return_index=True)
    tree = minimum_spanning_tree(sparse.coo_array((rank + 1.0, tuple(pairs.T)), (n, n)))
    kept[rows[tree.data.astype(int) - 1]] = True
    return links.only(kept)


def _turn_seconds(links: _Links, points: np.ndarray, n: int) -> np.ndarray:
    """A road that ends at a junction, with nothing straight ahead, cannot be entered or left without a turn."""
    junction = links.ends.ravel()
    at, towards = np.c_[links.first, links.last].ravel(), np.c_[links.first + 1, links.last - 1].ravel()
    order = np.argsort(junction, kind="stable").astype(np.int32)
    junction, heading = junction[order], np.empty(len(order), np.float32)
    for first in range(0, len(order), _AT_ONCE):
        arms = order[first : first + _AT_ONCE]
        heading[first : first + _AT_ONCE] = np.arctan2(*offsets(points[at[arms]], points[towards[arms]]))
    degree = np.bincount(junction, minlength=n)
    must_turn = (degree > 2)[junction]
    for apart in range(1, min(degree.max(), 8)):
        is_ahead = (junction[apart:] == junction[:-apart]) & (
            np.cos(heading[apart:] - heading[:-apart]) < -_STRAIGHT
        )
        must_turn[apart:] &= ~is_ahead
        must_turn[:-apart] &= ~is_ahead
    return (TURN_SECONDS * np.bincount(order[must_turn] // 2, minlength=len(links.ends))).astype(np.float32)


def _arcs(
    ends: np.ndarray, seconds: np.ndarray, metres: np.ndarray, n: int, side: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By the junction that they leave (side 0) or arrive at (side 1)."""
    # Arc 2k is link k forwards, and arc 2k + 1 is the same link backwards.
    arcs, ends = np.flatnonzero(np.isfinite(seconds.ravel())).astype(np.int32), ends.ravel()
    start = np.r_[0, np.cumsum(np.bincount(ends[arcs ^ side], minlength=n))].astype(np.int32)
    arcs = arcs[np.argsort(ends[arcs ^ side], kind="stable")]
    cost = np.empty(len(arcs), np.int64)
    for first in range(0, len(arcs), _AT_ONCE):
        some = arcs[first : first + _AT_ONCE]
        cost[first : first + _AT_ONCE] = cost_of(seconds.ravel()[some], metres[some // 2])
    return start, ends[arcs ^ (1 - side)], cost


def _index(points: np.ndarray, first_point: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_start = np.repeat(wanted, np.diff(first_point))
    is_start[first_point[1:] - 1] = False
    segments = np.flatnonzero(is_start).astype(np.int32)
    cells = cell_of(points[segments])
    order = np.argsort(cells, kind="stable")
    return cells[order], segments[order]
