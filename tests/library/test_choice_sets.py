from datetime import date

import geopandas
import numpy as np
import pandas as pd
import plain_model
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_model import haversine

from tradearea import InputError, limits
from tradearea.estimation.core.frames import checked
from tradearea.spatial import sphere
from tradearea.spatial.choice_sets import choice_sets, open_on
from tradearea.spatial.density import density
from tradearea.study.choice_rule import ChoiceRule

# Iowa, the date line, the equator and close to the pole.
CENTRES = [(41.6, -93.6), (-16.8, 180.0), (0.0, 0.0), (89.5, 20.0)]
FROM_GRID = pyproj.Transformer.from_crs(27700, 4326)
rules = st.builds(
    ChoiceRule,
    radius=st.none() | st.sampled_from([0.5, 4.0, 10.0, 25.0, 30_000.0]),
    nearest=st.none() | st.integers(1, 40),
    small_store_size=st.none() | st.sampled_from([2.0, 4.0]),
)


@st.composite
def maps(draw):
    """Points on a coarse grid, so that many share a spot or mirror each other and distances tie."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    (lat, lon), cells = draw(st.sampled_from(CENTRES)), draw(st.sampled_from([1, 4, 1000]))

    def places(n):
        north, east = rng.integers(-cells, cells + 1, (2, n)) * 0.25 / cells
        return {"lat": lat + north, "lon": (lon + east + 180) % 360 - 180}

    n_stores, n_tracts = draw(st.sampled_from([1, 2, 29, 30, 31, 90])), draw(st.integers(1, 12))
    stores = pd.DataFrame(places(n_stores)).assign(
        store_id=rng.permutation(n_stores).astype(str),
        chain=rng.choice(list("ABC"), n_stores),
        size=rng.integers(1, 4, n_stores),
    )
    tracts = pd.DataFrame(places(n_tracts)).assign(
        tract_id=np.arange(n_tracts).astype(str), population=rng.integers(1, 5000, n_tracts)
    )
    return stores, tracts


def brute_force(distance, stores, rule):
    ids, chains = stores["store_id"].tolist(), stores["chain"].tolist()
    small = (stores["size"] < (rule.small_store_size or 0)).tolist()
    most = rule.nearest or (None if rule.radius else 30)
    for row in distance:
        within = [s for s in range(len(row)) if row[s] <= (rule.radius or np.inf)]
        ordered = sorted(within, key=lambda s: (np.sum(row < row[s] - 1e-9), ids[s]))
        first_small = {chains[s]: s for s in reversed(ordered) if small[s]}
        yield [s for s in ordered if not small[s] or first_small[chains[s]] == s][:most]


def assert_equals_brute_force(found, distance, stores, rule):
    expected = list(brute_force(distance, stores, rule))
    assert [part.tolist() for part in np.split(found.store, found.start[1:-1])] == expected
    assert found.rank.tolist() == [rank for row in expected for rank in range(1, len(row) + 1)]
    np.testing.assert_allclose(found.distance, distance[found.tract, found.store], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "rule", [ChoiceRule(), ChoiceRule(radius=10), ChoiceRule(radius=15, nearest=5)], ids=str
)
@settings(max_examples=25)
@given(maps())
def test_nearest_radius_and_both_equal_brute_force(rule, places):
    stores, tracts = places
    found = choice_sets(tracts, stores, rule, "mi")
    assert_equals_brute_force(found, haversine(tracts, stores), stores, rule)


@given(maps(), rules, st.sampled_from(["mi", "km"]))
def test_any_rule_in_either_unit_equals_brute_force(places, rule, unit):
    stores, tracts = places
    found = choice_sets(tracts, stores, rule, unit)
    assert_equals_brute_force(found, haversine(tracts, stores, unit), stores, rule)


@given(maps(), rules, st.integers(0, 1000))
def test_a_distance_table_replaces_the_map(places, rule, seed):
    (stores, tracts), rng = places, np.random.default_rng(seed)
    minutes = rng.choice([0.0, 4.0, 10.0, 12.0, np.nan], (len(tracts), len(stores)))
    t, s = np.nonzero(~np.isnan(minutes))
    table = pd.DataFrame(
        {
            "tract_id": [*tracts["tract_id"].iloc[t], "0", "elsewhere"],
            "store_id": [*stores["store_id"].iloc[s], "elsewhere", "0"],
            "distance": [*minutes[t, s], 0.0, 0.0],
        }
    ).sample(frac=1, random_state=rng)
    assert_equals_brute_force(choice_sets(tracts, stores, rule, "mi", table), minutes, stores, rule)


@settings(max_examples=12)
@given(rules, st.integers(0, 1000))
def test_british_national_grid_input_equals_brute_force(rule, seed):
    x, y = np.array([[530_000], [180_000]]) + np.random.default_rng(seed).integers(-8, 9, (2, 50)) * 2000
    ids = np.arange(50).astype(str)
    columns = {"store_id": ids, "tract_id": ids, "chain": "A", "size": 3, "population": 1}
    frame = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(x, y), crs="EPSG:27700")
    stores, tracts = checked(frame[:40], "stores"), checked(frame[40:], "tracts")
    lat, lon = FROM_GRID.transform(x, y)
    points = pd.DataFrame({"lat": lat, "lon": lon})
    found = choice_sets(tracts, stores, rule, "km")
    assert_equals_brute_force(found, haversine(points[40:], points[:40], "km"), stores, rule)
    # Independently of PROJ: this is London, where the grid's kilometres are true to a few parts in 1,000.
    assert np.abs(stores[["lat", "lon"]] - [51.5, -0.13]).max(axis=None) < 0.3
    on_grid = np.hypot(x[40 + found.tract] - x[found.store], y[40 + found.tract] - y[found.store]) / 1000
    np.testing.assert_allclose(found.distance, on_grid, rtol=5e-3, atol=1e-9)


@pytest.mark.parametrize("distance", [1.0, 1 + 0.5e-9])
def test_distances_that_differ_only_by_rounding_tie(distance):
    tracts, stores = pd.DataFrame({"tract_id": ["t"]}), pd.DataFrame({"store_id": ["9", "10"]})
    table = stores.assign(tract_id="t", distance=[distance - 1e-13, distance + 1e-13])
    assert choice_sets(tracts, stores, ChoiceRule(), "mi", table).store.tolist() == [1, 0]


def test_a_store_exactly_at_the_radius_is_in():
    tracts = pd.DataFrame({"lat": [41.0], "lon": [-93.0]})
    stores = pd.DataFrame({"store_id": ["a"], "lat": [41.1], "lon": [-93.1]})
    exact = haversine(tracts, stores).item()
    for nearest in (None, 3):
        assert len(choice_sets(tracts, stores, ChoiceRule(radius=exact, nearest=nearest), "mi")) == 1
        assert len(choice_sets(tracts, stores, ChoiceRule(radius=exact - 1e-7, nearest=nearest), "mi")) == 0


@settings(max_examples=15)
@given(maps(), rules)
def test_working_in_blocks_changes_nothing(places, rule):
    stores, tracts = places
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sphere, "_BLOCK", 5)
        patch.setattr("tradearea.spatial.choice_sets._CANDIDATES_AT_ONCE", 100)
        found, people = choice_sets(tracts, stores, rule, "mi"), density(tracts)
    assert_equals_brute_force(found, haversine(tracts, stores), stores, rule)
    np.testing.assert_allclose(people, plain_model.density(tracts), rtol=1e-12)


def test_density_counts_the_tract_itself_and_neighbours_within_five_miles():
    tracts = pd.DataFrame({"lat": [40.0, 40.07, 40.145], "lon": 10.0, "population": [1, 10, 100]})
    np.testing.assert_allclose(density(tracts) * 25 * np.pi, [11, 11, 100])


days = st.dates(date(2020, 1, 1), date(2020, 1, 5))


@given(st.lists(st.tuples(st.none() | days, st.none() | days), min_size=1), days)
def test_a_store_is_open_from_its_opening_day_until_its_closing_day(spans, day):
    expected = [(opened or date.min) <= day < (closed or date.max) for opened, closed in spans]
    stores = pd.DataFrame(spans, columns=["opened", "closed"])
    assert open_on(stores, ChoiceRule(open_on=day)).tolist() == expected


def test_rules_that_cannot_be_applied_are_refused(monkeypatch):
    places = pd.DataFrame({"store_id": ["a", "b"], "lat": 1.0, "lon": 1.0, "size": [1, None]})
    with pytest.raises(InputError, match="needs an opened or a closed column"):
        open_on(places, ChoiceRule(open_on=date(2020, 1, 1)))
    with pytest.raises(InputError, match=r"blank for 1 store \(b\)"):
        choice_sets(places, places, ChoiceRule(small_store_size=5), "mi")
    monkeypatch.setattr(limits, "PAIRS", 3)
    with pytest.raises(InputError, match="4 tract-store pairs"):
        choice_sets(places, places, ChoiceRule(radius=1), "mi")
