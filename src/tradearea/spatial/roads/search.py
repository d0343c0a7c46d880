"""The quickest trips between spots on the roads. A search costs what it reaches, whatever the size of the graph."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.roads import Searcher
from tradearea.spatial.roads.graph import LENGTH_MASK, Graph, consecutive, cost_of, limit_of
from tradearea.spatial.roads.snapping import Spots

# Searches in one call of the kernel, and such calls for each thread before the results are handed on.
_BATCH, _ROUND = 16, 8
Trips = tuple[np.ndarray, np.ndarray, np.ndarray]


def search(
    graph: Graph,
    sources: Spots,
    targets: Spots | None,
    minutes: float | np.ndarray,
    most: int | None = None,
    backwards: bool = False,
) -> Iterator[Trips]:
    """Yields (source, target, cost) for some consecutive sources at a time, each with its nearest target first.

    Trips run from the sources, or with `backwards` to them. Each source has at most `most` targets, and those that
    tie with the last. With no `targets`, the junctions are.
    """
    limits = limit_of(np.broadcast_to(np.asarray(minutes, float), len(sources))).copy()
    wanted = np.full(len(sources), -1, np.int64)
    every_junction = targets is None
    targets = sources[:0] if targets is None else targets
    if not every_junction:
        # A search that has found every target on its own part of the network need go no further.
        parts, part = np.sort(graph.part[targets.link[targets.link >= 0]]), graph.part[sources.link]
        wanted = np.searchsorted(parts, part, side="right") - np.searchsorted(parts, part)
        wanted = np.minimum(wanted, most or len(targets))
        limits[wanted == 0] = -1
    target, junction, cost = _to_junctions(graph, targets, not backwards)
    order = np.argsort(junction, kind="stable")
    arrays = (*graph.arcs(backwards), junction[order], target[order].astype(np.int32), cost[order])
    by_link, own = np.argsort(targets.link, kind="stable"), threading.local()
    links = targets.link[by_link]

    def run(first: int) -> Trips:
        if not hasattr(own, "searcher"):
            own.searcher = Searcher(*arrays, len(targets))
        rows = slice(first, first + batch)
        some = sources[rows]
        # A target on the source's own link may be reached without passing a junction.
        low = np.searchsorted(links, some.link)
        sizes = (np.searchsorted(links, some.link, side="right") - low) * (some.link >= 0)
        source, beside = np.repeat(np.arange(len(some)), sizes), by_link[consecutive(low, sizes)]
        ahead = (targets.along[beside] - some.along[source]) * (-1 if backwards else 1)
        is_open, direct = _along(graph, some.link[source], ahead)
        seeds = (source[is_open], graph.n_junctions + beside[is_open], direct)
        source, node, cost = map(
            np.concatenate, zip(seeds, _to_junctions(graph, some, backwards), strict=True)
        )
        order = np.argsort(source, kind="stable")
        start = np.searchsorted(source[order], np.arange(len(some) + 1))
        counts, found = own.searcher.run(
            start, node[order], cost[order], limits[rows], wanted[rows], LENGTH_MASK, every_junction
        )
        source = np.repeat(np.arange(first, first + len(some), dtype=np.int32), counts)
        return source, found[:, 1].astype(np.int32), found[:, 0].copy()

    threads = default_threads()
    batch = 1 if every_junction else int(np.clip(len(sources) // (4 * threads), 1, _BATCH))
    firsts = range(0, len(sources), batch)
    with ThreadPoolExecutor(threads) as pool:
        for at in range(0, len(firsts), _ROUND * threads):
            yield joined(list(pool.map(run, firsts[at : at + _ROUND * threads])))


def joined(parts: list[Trips]) -> Trips:
    none = (np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int64))
    source, target, cost = map(np.concatenate, zip(none, *parts, strict=True))
    return source, target, cost


def _to_junctions(graph: Graph, spots: Spots, arriving: bool) -> Trips:
    """(spot, junction, cost) of driving from each spot to the ends of its link, or from them if `arriving`."""
    spot = np.repeat(np.flatnonzero(spots.link >= 0), 2)
    end, link = np.arange(len(spot)) % 2, spots.link[spot]
    is_open, cost = _along(graph, link, (end - spots.along[spot]) * (-1 if arriving else 1))
    return spot[is_open], graph.ends[link, end][is_open], cost


def _along(graph: Graph, link: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether this share of each link can be driven, backwards if it is negative, and the cost of those that can."""
    seconds, share = graph.seconds[link, (share < 0).astype(int)], np.abs(share)
    # A spot within rounding of the end of a one-way street is at the junction.
    seconds = np.where(share * graph.metres[link] < 0.05, graph.seconds[link].min(axis=1), seconds)
    is_open = np.isfinite(seconds)
    return is_open, cost_of(seconds[is_open] * share[is_open], (graph.metres[link] * share)[is_open])
