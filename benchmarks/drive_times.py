"""Thirty-minute searches on generated networks of 5 million and 500,000 junctions, against SciPy's Dijkstra."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from harness import machine
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tradearea.cython_ext import default_threads, kernel_threads
from tradearea.spatial.roads.build import build_graph
from tradearea.spatial.roads.graph import DEGREES, METRES_PER_DEGREE, Graph, minutes_of
from tradearea.spatial.roads.search import joined, search
from tradearea.spatial.roads.snapping import Spots, snap
from tradearea.spatial.roads.ways import ROAD, Ways

SIDES = {"5 million": 2237, "500,000": 708}
BLOCK_METRES, MINUTES, STORES, HOMES = 150, 30, 200, 20_000


def peak() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB at most"


def build(side: int, folder: Path) -> None:
    """A jittered grid. Every tenth street is fast, and a fifth of the others are one-way."""
    rng, began = np.random.default_rng(0), time.process_time()
    points = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.1, 0.1, (side**2, 2))
    points = (points * BLOCK_METRES / METRES_PER_DEGREE / DEGREES).astype(np.int32)
    grid, number = np.arange(side**2).reshape(side, side), np.tile(np.arange(side), 2)
    nodes, roads = np.r_[grid.ravel(), grid.T.ravel()], np.zeros(2 * side, ROAD)
    roads["speed"] = np.where(number % 10, rng.uniform(20, 35, 2 * side), 60)[:, None]
    roads["speed"][number % 10 == 3, 0] = roads["speed"][number % 10 == 7, 1] = 0
    roads["has_frontage"], roads["main_class"] = True, -1
    graph = build_graph(Ways(roads, np.full(2 * side, side), nodes, points[nodes]))
    graph.save(folder)
    print(f"  built {graph.n_junctions:,} junctions in {time.process_time() - began:.0f} s, {peak()}")


def timed(action: Callable[[], object]) -> tuple[float, float]:
    """CPU seconds and seconds on the clock."""
    began = np.array([time.process_time(), time.perf_counter()])
    action()
    return tuple([time.process_time(), time.perf_counter()] - began)


def measure(folder: Path) -> None:
    graph, rng = Graph.load(folder), np.random.default_rng(1)
    middle = graph.bounds.reshape(2, 2).mean(axis=0)

    def scattered(n: int, degrees: float) -> Spots:
        places = pd.DataFrame(middle + rng.uniform(-degrees, degrees, (n, 2)), columns=["lon", "lat"])
        return snap(graph, places, 2000)

    # No search reaches the edge of either network.
    stores, homes = scattered(STORES, 0.2), scattered(HOMES, 0.47)

    def ours() -> None:
        joined(list(search(graph, stores, homes, MINUTES, backwards=True)))

    with kernel_threads(1):
        one = min(timed(ours) for _ in range(2))[0] / STORES
    cpu, clock = timed(ours)
    print(f"  a search takes {1000 * one:.1f} ms on one core, {peak()}")
    print(f"  {default_threads()} threads keep {cpu / clock:.2f} cores busy")

    start, head, cost = graph.arcs(backwards=True)
    matrix = sparse.csr_array((minutes_of(cost), head, start), (graph.n_junctions,) * 2)
    sources = graph.ends[stores.link[:10], 0]
    reached = np.isfinite(dijkstra(matrix, indices=sources[0], limit=MINUTES)).sum()
    # SciPy is given its better way: one store a call, or ten.
    singly = timed(lambda: [dijkstra(matrix, indices=each, limit=MINUTES).size for each in sources])[0]
    together = min(timed(lambda: dijkstra(matrix, indices=sources, limit=MINUTES))[0] for _ in range(2))
    theirs = min(singly, together) / len(sources)
    print(
        f"  SciPy takes {1000 * theirs:.1f} ms, {theirs / one:.1f} times as long, to reach {reached:,} junctions"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        build(int(sys.argv[2]), Path(sys.argv[1]))
    elif len(sys.argv) == 2:
        measure(Path(sys.argv[1]))
    else:
        print(machine())
        for name, side in SIDES.items():
            print(f"{name} junctions", flush=True)
            # Each in a process of its own, to measure its memory.
            with tempfile.TemporaryDirectory() as scratch:
                subprocess.run([sys.executable, __file__, scratch, str(side)], check=True)
                subprocess.run([sys.executable, __file__, scratch], check=True)
