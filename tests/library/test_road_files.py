"""Road files, read through the Python API."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from road_files import degrees, places, write_pbf

from tradearea import InputError, limits, read_roads

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
# From 1 to 3 is 6 km by way of 2, and 14 km round by 4 and 5. The stubs 6 and 7 keep both ends on the network.
NODES = {1: (0, 0), 2: (3, 0), 3: (6, 0), 4: (0, 4), 5: (6, 4), 6: (-1, 0), 7: (7, 0)}
AT_60 = {"highway": "primary", "maxspeed": "75"}
AROUND = [([6, 1, 4, 5, 3, 7], AT_60)]
HOME, STORE = places("tract", (-0.5, 0)), places("store", (6.5, 0))


def drive(file, start=HOME, **settings):
    """Minutes and kilometres, less the kilometre on the stubs."""
    [row] = read_roads(file, distance_unit="km", **settings).drive_times(start, STORE).itertuples()
    return row.minutes - 1, row.road_distance - 1


def direct(tmp_path, tags, barrier=None, **options):
    return write_pbf(
        tmp_path / "a.osm.pbf", NODES, [*AROUND, ([1, 2, 3], tags)], {2: barrier or {}}, **options
    )


# The way round turns twice.
ROUND = pytest.approx((14 + 2 * 3.75 / 60, 14), abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ({"highway": "secondary"}, 6 / 55 * 60),
        (AT_60 | {"oneway": "yes"}, 6),
        (AT_60 | {"maxspeed": "50 mph"}, 6 / (0.8 * 80.4672) * 60),
        (AT_60 | {"maxspeed": "DE:urban"}, 9),
        (AT_60 | {"maxspeed": "signals"}, 6 / 65 * 60),
        (AT_60 | {"maxspeed:forward": "50", "maxspeed:backward": "10"}, 9),
        (AT_60 | {"surface": "gravel"}, 9),
        (AT_60 | {"access": "no", "motorcar": "yes"}, 6),
        ({"route": "ferry", "motorcar": "yes", "duration": "00:11"}, 11),
        ({"route": "ferry", "motor_vehicle": "yes", "duration": "PT10M30S"}, 10.5),
    ],
)
def test_tags_set_the_speed(tmp_path, tags, minutes):
    assert drive(direct(tmp_path, tags)) == pytest.approx((minutes, 6), abs=1e-3)


@pytest.mark.parametrize(
    "tags",
    [
        AT_60 | {"oneway": "-1"},
        AT_60 | {"access": "private"},
        AT_60 | {"motor_vehicle": "destination"},
        AT_60 | {"access": "yes", "motorcar": "no"},
        {"highway": "footway", "maxspeed": "75"},
        {"highway": "construction"},
        {"route": "ferry", "duration": "2", "foot": "yes"},
    ],
)
def test_closed_roads_are_driven_round(tmp_path, tags):
    assert drive(direct(tmp_path, tags)) == pytest.approx((14, 14), abs=0.13)


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, AT_60 | {"junction": "roundabout"}])
def test_some_roads_are_one_way_without_saying_so(tmp_path, tags):
    file = tmp_path / "a.osm.pbf"
    assert drive(write_pbf(file, NODES, [*AROUND, ([3, 2, 1], tags)])) == ROUND
    assert drive(write_pbf(file, NODES, [*AROUND, ([3, 2, 1], tags | {"oneway": "no"})]))[1] == pytest.approx(
        6, abs=1e-3
    )


@pytest.mark.parametrize(
    ("node", "kilometres"),
    [
        ({"barrier": "bollard"}, 14),
        ({"barrier": "gate", "access": "private"}, 14),
        ({"barrier": "gate", "locked": "yes"}, 14),
        ({"barrier": "gate"}, 6),
        ({"barrier": "toll_booth"}, 6),
        ({"barrier": "bollard", "motorcar": "yes"}, 6),
    ],
)
def test_barriers(tmp_path, node, kilometres):
    assert drive(direct(tmp_path, AT_60, node))[1] == pytest.approx(kilometres, abs=1e-3)


def test_a_signal_delays_and_a_private_road_serves_its_own_homes(tmp_path):
    assert drive(direct(tmp_path, AT_60, {"highway": "traffic_signals"}))[0] == pytest.approx(
        6 + 2 / 60, abs=1e-3
    )
    file = write_pbf(tmp_path / "b.osm.pbf", NODES, [*AROUND, ([2, 3], AT_60 | {"access": "private"})])
    assert drive(file, places("tract", (3.5, 0))) == pytest.approx((2, 2), abs=1e-3)


def test_the_users_speeds_hold_up_to_the_limit(tmp_path):
    file = direct(tmp_path, {"highway": "tertiary", "maxspeed": "45"})
    assert drive(file, speeds={"tertiary": 30})[0] == pytest.approx(12, abs=1e-3)
    assert drive(file, speeds={"tertiary": 90})[0] == pytest.approx(8, abs=1e-3)
    assert drive(file, speeds={"tertiary": 20}, speed_unit="mph")[0] == pytest.approx(
        360 / 32.18688, abs=1e-3
    )
    assert drive(file, speeds={"tertiary": 0})[1] == pytest.approx(14, abs=1e-3)
    with pytest.raises(InputError, match='Did you mean "tertiary"'):
        drive(file, speeds={"tertairy": 30})


def test_order_new_nodes_overlapping_extracts_and_odd_folders_change_nothing(tmp_path, monkeypatch):
    expected = drive(direct(tmp_path, AT_60))
    assert drive(direct(tmp_path, AT_60, ways_first=True)) == expected
    planned = write_pbf(tmp_path / "new.osm.pbf", NODES | {-2: (3, 0)}, [*AROUND, ([1, -2, 3], AT_60)])
    assert drive(planned) == expected
    (folder := tmp_path / "a, b!? é\udcff").mkdir()
    write_pbf(tmp_path / "x.osm.pbf", NODES, AROUND).rename(folder / "x.osm.pbf")
    write_pbf(tmp_path / "y.osm.pbf", {1: (0, 0), 2: (3, 0)}, [*AROUND, ([1, 2, 3], AT_60)]).rename(
        folder / "y.osm.pbf"
    )
    monkeypatch.chdir(folder)
    assert drive(".") == expected


def test_a_road_is_not_joined_across_a_missing_node(tmp_path):
    file = write_pbf(tmp_path / "a.osm.pbf", NODES, [*AROUND, ([1, 2, 99, 3], AT_60)])
    with pytest.warns(UserWarning, match="1 road of 2 name 1 node that the file lacks"):
        assert drive(file)[1] == pytest.approx(14, abs=1e-3)
    with pytest.raises(InputError, match="complete ways"):
        read_roads(write_pbf(file, {}, AROUND))


def test_a_file_cut_anywhere_is_refused(tmp_path):
    whole = direct(tmp_path, AT_60).read_bytes()
    for size in range(len(whole)):
        (tmp_path / "cut.osm.pbf").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut\.osm\.pbf"):
            read_roads(tmp_path / "cut.osm.pbf")
    (tmp_path / "cut.osm.pbf").write_bytes(whole[:-20] + bytes(20))
    with pytest.raises(InputError, match="damaged"):
        read_roads(tmp_path / "cut.osm.pbf")


@pytest.mark.parametrize("limit", ["ROAD_BYTES", "ROAD_POINTS"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(InputError, match="the limit is 50"):
        read_roads(direct(tmp_path, AT_60))


def test_islands_and_places_off_the_roads_are_counted(tmp_path):
    nodes = NODES | {8: (2, -1), 9: (3, -1), 10: (5, 0.05), 11: (5.2, 0.05), 12: (1, 0), 13: (1, 0.3)}
    ways = [*AROUND, ([1, 12, 2, 3], AT_60), ([8, 9], AT_60), ([10, 11], AT_60), ([12, 13], AT_60)]
    roads = read_roads(write_pbf(tmp_path / "a.osm.pbf", nodes, ways), distance_unit="km", max_snap=1.5)
    homes = places("tract", (2.5, -1), (5.1, 0.05), (3, 2), (30, 0), (3, 2.8), (0, 1), (0, 2))
    with pytest.warns(UserWarning, match="1 tract of 7") as caught:
        found = roads.drive_times(homes, STORE)
    said = "\n".join(str(each.message) for each in caught)
    for words in (
        "(t0) is on an island",
        "(t2) is more than 1.5 km",
        "(t3) is outside",
        "(t4) is more than 1 km",
    ):
        assert words in said
    # The scrap of road beside t1 is passed over.
    assert list(found["tract_id"]) == ["t1", "t4", "t5", "t6"]
    with pytest.raises(InputError, match="outside the road file"):
        roads.drive_times(homes[2:5], STORE)


def layer(file, crs="EPSG:4326", **columns):
    lines = [shapely.LineString([degrees(*NODES[n]) for n in way]) for way in ([6, 1, 4, 5, 3, 7], [1, 2, 3])]
    geopandas.GeoDataFrame(columns, geometry=lines, crs="EPSG:4326").to_crs(crs).to_file(file)
    return file


def test_a_line_layer_joins_at_shared_vertices(tmp_path):
    file = layer(tmp_path / "a.gpkg", "EPSG:32632", KPH=[60, 30], oneway=[None, "FT"])
    assert drive(file, columns={"speed": "kph"}) == pytest.approx((12, 6), abs=1e-3)
    assert drive(layer(tmp_path / "b.geojson", speed=[60, 60], oneway=[0, -1])) == ROUND
    file = layer(tmp_path / "c.shp", speed=[60, np.nan], kind=["big", "small"])
    assert drive(file, columns={"class": "kind"}, speeds={"small": 40})[0] == pytest.approx(9, abs=1e-3)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"speed": [60, None]}, "feature 2: no speed"),
        ({"speed": ["60", "fast"]}, 'feature 2: the speed is "fast"'),
        ({"speed": [-1, 60]}, 'feature 1: the speed is "-1"'),
        ({"speed": [60, 60], "oneway": ["no", "maybe"]}, 'feature 2: oneway is "maybe"'),
        ({"name": ["a", "b"]}, "feature 1 and 1 other: no speed"),
    ],
)
def test_a_faulty_layer_is_refused(tmp_path, columns, words):
    with pytest.raises(InputError, match=words):
        read_roads(layer(tmp_path / "a.geojson", **columns))


@pytest.mark.parametrize("city", ["newport", "rutland"])
def test_times_agree_with_osrm(reference, city):
    folder = reference / "data/roads"
    points = pd.read_csv(folder / f"{city}_points.csv", dtype={"id": str})
    homes, stores = (points[(points["kind"] == "home") == is_home] for is_home in (True, False))
    found = read_roads(folder / f"{city}.osm.pbf").drive_times(
        homes.rename(columns={"id": "tract_id"}), stores.rename(columns={"id": "store_id"})
    )
    osrm = pd.read_csv(folder / f"{city}_reference.csv", dtype={"store": str}).query("osrm_s > 0")
    both = osrm.merge(found, "left", left_on=["home", "store"], right_on=["tract_id", "store_id"])
    error = np.abs(60 * both["minutes"] / both["osrm_s"] - 1).to_numpy()
    assert np.median(error) <= 0.05
    assert np.quantile(error, 0.95) <= 0.15
