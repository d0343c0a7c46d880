"""The quickest trips between spots on the roads. A search costs what it reaches, whatever the size of the graph."""

import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.roads import Searcher
from tradearea.spatial.roads.graph import LENGTH_MASK, Graph, consecutive, cost_of, limit_of
from tradearea.spatial.roads.snapping import Spots
from tradearea.study.workers import Workers

# Searches in one call of the kernel, and such calls for each thread before the results are handed on.
_BATCH, _ROUND = 16, 8
# A cluster's job has at least this many searches, and more where there would be over `_MOST_JOBS` jobs.
JOB_SIZE, _MOST_JOBS = 32, 2000
Trips = tuple[np.ndarray, np.ndarray, np.ndarray]


class _Batch(NamedTuple):
    """The searches from source `first` on. Search `k` starts at the nodes `start[k]:start[k + 1]`, each at its cost."""

    first: int
    start: np.ndarray
    node: np.ndarray
    cost: np.ndarray
    limits: np.ndarray
    wanted: np.ndarray


class _Searchers:
    """A `Searcher` for each thread, here or on a cluster's worker."""

    def __init__(self, arguments: tuple, every_junction: bool) -> None:
        self._arguments, self._every_junction, self._own = arguments, every_junction, threading.local()

    def __reduce__(self) -> tuple:
        return _Searchers, (self._arguments, self._every_junction)

    def run(self, batch: _Batch) -> Trips:
        if not hasattr(self._own, "searcher"):
            self._own.searcher = Searcher(*self._arguments)
        counts, found = self._own.searcher.run(*batch[1:], LENGTH_MASK, self._every_junction)
        source = np.repeat(np.arange(batch.first, batch.first + len(counts), dtype=np.int32), counts)
        return source, found[:, 1].astype(np.int32), found[:, 0].copy()


def workers_for(n_searches: int, workers: Workers | None) -> Workers:
    """One job's searches take less time here than it takes to send the graph to a cluster."""
    workers = workers or Workers()
    return workers if n_searches > JOB_SIZE else Workers(cores=workers.cores)


def search(
    graph: Graph,
    sources: Spots,
    targets: Spots | None,
    minutes: float | np.ndarray,
    most: int | None = None,
    backwards: bool = False,
    workers: Workers | None = None,
) -> Generator[Trips, None, None]:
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
    searchers = _Searchers((*arrays, len(targets)), every_junction)
    by_link = np.argsort(targets.link, kind="stable")
    links = targets.link[by_link]

    def batch(first: int, size: int) -> _Batch:
        rows = slice(first, first + size)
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
        return _Batch(first, start, node[order], cost[order], limits[rows], wanted[rows])

    workers = workers_for(len(sources), workers)
    if workers.scheduler:
        from tradearea.parallel.cluster import on_cluster

        size = max(JOB_SIZE, -(-len(sources) // _MOST_JOBS))
        jobs = [batch(first, size) for first in range(0, len(sources), size)]
        yield from on_cluster(_Searchers.run, searchers, jobs, workers)
        return
    threads = workers.cores or default_threads()
    size = 1 if every_junction else int(np.clip(len(sources) // (4 * threads), 1, _BATCH))
    firsts = range(0, len(sources), size)
    with ThreadPoolExecutor(threads) as pool:
        for at in range(0, len(firsts), _ROUND * threads):
            some = firsts[at : at + _ROUND * threads]
            yield joined(list(pool.map(lambda first: searchers.run(batch(first, size)), some)))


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
