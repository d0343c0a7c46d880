"""The base map's data, against places whose geography is known."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tradearea.report.base_map.box import Box, focus_on
from tradearea.report.base_map.land import land_and_borders
from tradearea.report.base_map.packing import packed, simplified
from tradearea.report.base_map.towns import towns

NO_STORES = pd.DataFrame({"town": [], "lat": [], "lon": []})


def unpacked(layer):
    """For each shape, the corners of each of its paths."""
    at, shapes = np.zeros(2), []
    for shape in layer["shapes"]:
        shapes.append([])
        for moves in shape:
            corners = at + np.cumsum(np.reshape(moves, (-1, 2)), axis=0)
            at = corners[-1]
            shapes[-1].append(corners * layer["step"])
    return shapes


def around(lat, lon, edge):
    lat, lon = np.array(lat), np.array(lon)
    return Box.round(lat, lon, 0.15).widened(edge), focus_on(lat, lon)


def is_land(layers, lat, lon):
    def covers(name):
        rings = [path for [path] in unpacked(layers[name]) if len(path) > 3]
        return any(shapely.contains_xy(shapely.Polygon(ring), lon, lat) for ring in rings)

    return covers("islands") or (covers("land") and not covers("lakes"))


def degrees_to(layer, lat, lon):
    return shapely.MultiLineString([path for [path] in unpacked(layer)]).distance(shapely.Point(lon, lat))


def test_western_new_york_has_its_lakes_and_borders():
    layers = land_and_borders(*around([42.0, 43.2], [-79.0, -77.6], -260))
    assert is_land(layers, 43.15, -77.61) and is_land(layers, 43.7, -79.4)
    assert not is_land(layers, 43.6, -78.0) and not is_land(layers, 42.5, -79.8)
    # Pennsylvania begins at the 42nd parallel, and Canada at the falls.
    assert max(degrees_to(layers["states"], 42.0, lon) for lon in np.arange(-79.5, -77, 0.1)) < 0.01
    assert degrees_to(layers["borders"], 43.08, -79.07) < 0.02
    # Tonawanda Creek divides two counties. The shore at Rochester divides none.
    assert degrees_to(layers["counties"], 43.022, -78.88) < 0.01
    assert min(degrees_to(layers[name], 43.26, -77.6) for name in ("counties", "states")) > 0.1


@pytest.mark.parametrize(
    ("land", "sea", "edge"),
    [
        ((51.5, -0.12), (50.4, 0.3), -180),
        ((-16.8, 179.1), (-16.4, 180.6), 0),
        ((-16.85, -179.97), (-17.4, -179.6), -360),
    ],
    ids=["Greenwich", "Fiji", "Fiji from the east"],
)
def test_land_is_whole_where_the_data_is_cut(land, sea, edge):
    layers = land_and_borders(*around(*zip(land, sea, strict=True), edge))
    assert "counties" not in layers
    assert is_land(layers, *land) and not is_land(layers, *sea)


def test_towns_are_real_unless_the_stores_name_others():
    box, focus = around([51.4, 51.7], [-3.3, -2.9], -180)
    named, is_credited = towns(box, focus, NO_STORES)
    cardiff = named.set_index("name").loc["Cardiff"]
    assert is_credited and (cardiff["lat"], cardiff["lon"]) == pytest.approx((51.48, -3.18), abs=0.02)
    assert list(named["name"]).index("Cardiff") < list(named["name"]).index("Penarth")

    stores = pd.DataFrame(
        {"town": ["CARDIFF", "Larkwick", "Larkwick"], "lat": [51.5, 51.6, 51.7], "lon": -3.0}
    )
    assert towns(box, focus, stores)[0].equals(named)
    own, is_credited = towns(box, focus, stores[1:])
    assert not is_credited and own.to_numpy().tolist() == [["Larkwick", pytest.approx(51.65), -3.0]]


@given(st.integers(0, 1000))
def test_packing_keeps_every_ring_and_line_with_its_shape(seed):
    centres = shapely.points(np.random.default_rng(seed).uniform(-80, 80, (2, 2)))
    discs = shapely.buffer(centres, 1, quad_segs=2)
    holed = discs[0].difference(centres[0].buffer(0.5, quad_segs=1))
    shapes = np.array([shapely.LineString(discs[1].exterior), None, holed])
    found = unpacked(packed(shapes))
    assert [len(paths) for paths in found] == [1, 0, 2]
    corners = np.concatenate([path for paths in found for path in paths])
    assert corners == pytest.approx(shapely.get_coordinates(shapes), abs=5.1e-5)


def test_a_layer_keeps_to_its_budget():
    walks = shapely.linestrings(np.random.default_rng(0).normal(0, 0.01, (20, 500, 2)).cumsum(axis=1))
    assert 200 < sum(len(path) for [path] in unpacked(simplified(walks, 1000))) <= 1000
