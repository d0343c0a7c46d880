"""Searches and snapping, against SciPy and brute force."""

import numpy as np
import pandas as pd
import pytest
import shapely
from road_files import DEGREES_PER_KM, degrees, places
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tradearea.cython_ext import kernel_threads
from tradearea.spatial.choice_sets import choice_sets
from tradearea.spatial.roads.build import build_graph
from tradearea.spatial.roads.graph import DEGREES, minutes_of
from tradearea.spatial.roads.lines import line_ways
from tradearea.spatial.roads.network import Network
from tradearea.spatial.roads.outlines import isochrones
from tradearea.spatial.roads.search import joined, search
from tradearea.spatial.roads.snapping import Spots
from tradearea.study.choice_rule import ChoiceRule


def network_of(segments, **columns):
    shapes = shapely.linestrings(segments)
    layer = pd.DataFrame(columns, index=range(len(shapes)))
    return Network(build_graph(line_ways(layer, shapes, "EPSG:4326", "roads", {}, 1.0)), "km")


def random_network(rng, n=60, kilometres=10):
    """With one-way streets, parallel roads and parts that are cut off."""
    ends = rng.integers(0, n, (rng.integers(n // 2, 3 * n), 2))
    ends = np.r_[ends, ends[:5]]
    ends = ends[ends[:, 0] != ends[:, 1]]
    points = np.column_stack(degrees(*rng.uniform(0, kilometres, (2, n))))
    oneway = rng.choice(["no", "no", "yes", "-1"], len(ends))
    return network_of(points[ends], speed=rng.uniform(10, 100, len(ends)), oneway=oneway)


def scipy_minutes(graph, spots):
    """Between spots, each made a node of its own. SciPy would add parallel roads together."""
    arcs = {}
    for link, (ends, seconds) in enumerate(zip(graph.ends, graph.seconds.astype(float), strict=True)):
        on = sorted((spots.along[s], graph.n_junctions + s) for s in np.flatnonzero(spots.link == link))
        stops = [(0, ends[0]), *on, (1, ends[1])]
        for (x, a), (y, b) in zip(stops, stops[1:], strict=False):  # noqa: RUF007
            for pair, time in zip([(a, b), (b, a)], seconds * (y - x) / 60, strict=True):
                arcs[pair] = min(arcs.get(pair, np.inf), time)
    arcs, n = {pair: time for pair, time in arcs.items() if time < np.inf}, graph.n_junctions
    matrix = sparse.csr_array((list(arcs.values()), np.array(list(arcs), np.int32).T), (n + len(spots),) * 2)
    return dijkstra(matrix)[n:, n:]


@pytest.mark.parametrize("seed", range(18))
def test_the_search_equals_scipys_dijkstra(seed):
    rng = np.random.default_rng(seed)
    # Links take from a fraction of the search's one-second bucket to far more than its ring of them.
    kilometres = [10, 1, 0.03][seed % 3]
    graph = random_network(rng, 200, kilometres).graph
    # Spots within 5 cm count as one place, so these are farther apart.
    links, along = (
        rng.choice(np.flatnonzero(graph.metres > 5), 70),
        rng.permutation(np.linspace(0.02, 0.98, 70)),
    )
    spots = Spots(links, along, np.zeros(70), np.zeros(70, bool))
    expected = scipy_minutes(graph, spots)[:40, 40:]
    limit = [np.inf, rng.uniform(1.5, 3) * (kilometres + 0.1)][seed % 2]
    expected[expected > limit] = np.inf
    with kernel_threads(1 + seed // 6):
        forwards = joined(list(search(graph, spots[:40], spots[40:], limit)))
        store, tract, cost = joined(list(search(graph, spots[40:], spots[:40], limit, backwards=True)))
        few = joined(list(search(graph, spots[:40], spots[40:], limit, most=3)))
    found = np.full((3, 40, 30), np.inf)
    for table, (i, j, costs) in zip(found, [forwards, (tract, store, cost), few], strict=True):
        table[i, j] = minutes_of(costs)
    # Each link's time is rounded to a millisecond.
    np.testing.assert_allclose(found[0], expected, atol=2e-4)
    np.testing.assert_array_equal(found[0], found[1])
    np.testing.assert_array_equal(np.sort(found[2])[:, :3], np.sort(found[0])[:, :3])
    assert np.isfinite(expected).sum() > 10


@pytest.mark.parametrize("centre", [(10, 0), (-179.999, 65), (180, -40)])
def test_places_snap_to_the_nearest_point_of_a_road(centre):
    rng, scale = np.random.default_rng(0), DEGREES_PER_KM / np.array([np.cos(np.radians(centre[1])), 1])
    corners, points = rng.uniform(-5, 5, (12, 2)), rng.uniform(-8, 8, (200, 2))
    line, at = (((centre + each * scale) + 180) % 360 - 180 for each in (corners, points))
    network = network_of(np.stack([line[:-1], line[1:]], axis=1), speed=50)
    spots = network.spots(pd.DataFrame(at, columns=["lon", "lat"]))
    metres = 1000 * shapely.distance(shapely.points(points), shapely.linestrings(corners))
    clear = np.abs(metres - 2000) > 10
    np.testing.assert_allclose(
        spots.gap[clear], np.where(metres < 2000, metres, np.inf)[clear], rtol=4e-3, atol=0.1
    )
    assert ((spots.link < 0) == np.isinf(spots.gap)).all()


@pytest.mark.parametrize(
    "keys",
    [{"radius": 12}, {"nearest": 4}, {"nearest": 3, "radius": 15}, {"nearest": 4, "small_store_size": 9}],
)
def test_choice_sets_by_road_are_those_of_a_full_table(keys):
    rng = np.random.default_rng(3)
    network, tracts = random_network(rng), places("tract", *rng.uniform(0, 10, (50, 2)))
    # Stores come in twos, which tie.
    stores = places("store", *np.tile(rng.uniform(0, 10, (20, 2)), (2, 1)))
    stores = stores.assign(chain=rng.choice(["A", "B"], 40), size=rng.uniform(0, 10, 40))
    tract, store, cost = network.trips(network.spots(tracts), network.spots(stores), np.inf)
    table = pd.DataFrame(
        {
            "tract_id": tracts["tract_id"].values[tract],
            "store_id": stores["store_id"].values[store],
            "distance": minutes_of(cost),
        }
    )
    found, expected = (
        choice_sets(tracts, stores, ChoiceRule(**keys), "km", each) for each in (network, table)
    )
    assert len(found) > 50
    for name in ("start", "store", "distance"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    assert (found.road_distance <= found.distance * 100 / 60 + 1e-3).all()


def test_an_isochrone_holds_the_places_in_reach_and_stops_at_a_river():
    ticks = np.arange(0, 10.1, 0.25)
    steps = [((x, y), (x + dx, y + dy)) for x in ticks for y in ticks for dx, dy in ((0.25, 0), (0, 0.25))]
    # The river is just east of x = 5, and its one bridge is at y = 0.
    steps = np.array([step for step in steps if not (step[0][0] == 5 < step[1][0] and step[0][1] > 0)])
    network = network_of(np.stack(degrees(steps[..., 0], steps[..., 1]), axis=-1), speed=30)
    store, homes = (
        places("store", (4, 7)),
        places("tract", *np.random.default_rng(0).uniform(0, 10, (1500, 2))),
    )
    home, _, cost = network.trips(network.spots(homes), network.spots(store), np.inf)
    minutes = pd.Series(minutes_of(cost), home).sort_index().to_numpy()
    for row in isochrones(network, store, [8, 0.2, 3]).itertuples():
        inside, clear = (
            shapely.contains_xy(row.geometry, homes["lon"], homes["lat"]),
            np.abs(minutes - row.minutes) > 0.5,
        )
        assert row.geometry.is_valid
        assert row.geometry.contains(shapely.Point(degrees(4, 7)))
        assert not inside[homes["lon"] > degrees(5.2, 0)[0]].any()
        bank = np.abs(homes["lon"] - degrees(5.125, 0)[0]) < 0.13 * DEGREES_PER_KM
        np.testing.assert_array_equal(inside[clear & ~bank], (minutes <= row.minutes)[clear & ~bank])
    assert network.graph.bounds[3] == pytest.approx(degrees(0, 10.25)[1], abs=DEGREES)
