"""Studies with drive times."""

import shutil
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
from simulated_households import TASTES, simulate_shoppers
from studies import BASELINE, INPUTS, Study, stores, tracts, tradearea

import tradearea as package
from tradearea.estimation.core.simulated_roads import simulate_roads

MODEL = {
    "utility": "distance + distance:log(income) + club:distance + log(size) + chain",
    "outside": "log(income) + log(density)",
    "nests": "format",
}
PLACE = tracts().iloc[7]
SETTINGS = f"""
{INPUTS.replace("radius = 10", "radius = 25")}distances = "drive_time"

[inputs.roads]
path = "roads.geojson"
{BASELINE}
[scenarios.entry]
open = [{{ chain = "Alder Market", lat = {PLACE.lat}, lon = {PLACE.lon} }}]

[isochrones.near]
minutes = [5, 10]
stores = ["S00001", "S00002"]
"""
MILES_AS_MINUTES = """
model = "baseline"
[models.straight]
utility = "distance"
choice_sets = { radius = 10, distances = "great_circle" }
[mergers.deal]
model = "baseline"
parties = ["Alder", "Birch"]
areas = { radius = 10 }
sensitivity = { Straight = { model = "straight" } }
"""


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("roads") / "study", SETTINGS)
    (study.folder / "roads.geojson").write_text(simulate_roads(pd.concat([stores(), tracts()])))
    study.said = study.run()
    return study


@pytest.fixture(scope="module")
def roads(driven):
    return package.read_roads(driven.folder / "roads.geojson")


@pytest.fixture(scope="module")
def times(roads):
    return roads.drive_times(tracts(), stores(), radius=25)


@pytest.fixture(scope="module")
def fit(roads):
    return package.fit(stores(), tracts(), radius=25, distances=roads, **MODEL)


def test_a_study_has_the_times_and_the_fit_that_a_table_of_them_gives(driven, times, fit):
    found = driven.sql("select * exclude model from drive_times order by tract_id, minutes, store_id")
    pd.testing.assert_frame_equal(found, times, check_dtype=False)
    assert driven.value("select sum(distance) from choice_sets") == pytest.approx(times["minutes"].sum())
    by_table = package.fit(
        stores(), tracts(), radius=25, distances=times.rename(columns={"minutes": "distance"}), **MODEL
    )
    estimates = driven.sql("select estimate from estimates order by position")["estimate"]
    np.testing.assert_allclose(estimates, by_table.estimates["estimate"], atol=1e-5)
    np.testing.assert_allclose(fit.estimates["estimate"], by_table.estimates["estimate"], atol=1e-8)
    assert "within 25 minutes" in (driven.folder / "report.html").read_text()
    assert "drive times in minutes" in " ".join(driven.said.out.split())


def test_a_new_store_is_driven_to(driven, roads, times):
    new = pd.DataFrame({"store_id": ["new-1"], "lat": PLACE.lat, "lon": PLACE.lon})
    old, more = (
        each.rename(columns={"minutes": "distance"})
        for each in (times, roads.drive_times(tracts(), new, radius=25))
    )
    by_table = package.fit(stores(), tracts(), radius=25, distances=old, **MODEL)
    after = by_table.what_if(
        open=[{"chain": "Alder Market", "lat": PLACE.lat, "lon": PLACE.lon}], distances=more
    ).stores
    expected = after.set_index("store_id")["revenue_after"]["new-1"]
    assert expected > 0
    assert driven.value(
        "select revenue_after from scenario_stores where store_id = 'new-1'"
    ) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("rule", [{"radius": 25}, {"nearest": 8}])
def test_a_site_sells_what_a_scenario_there_does(roads, rule):
    import h3

    with warnings.catch_warnings(action="ignore"):
        fit = package.fit(stores(), tracts(), distances=roads, **rule, **MODEL)
        cells = list(h3.grid_disk(h3.latlng_to_cell(PLACE.lat, PLACE.lon, 6), 1))
        for site in fit.sites(chain="Alder Market", cells=cells).cells[::3].itertuples():
            after = fit.what_if(open=[{"chain": "Alder Market", "cell": site.cell}]).stores.set_index(
                "store_id"
            )
            assert site.revenue == pytest.approx(after["revenue_after"]["new-1"], rel=1e-9)
            assert site.revenue > 0


def test_a_new_store_off_the_roads_is_refused(fit):
    with pytest.raises(package.InputError, match="outside the road file"):
        fit.what_if(open=[{"chain": "Alder Market", "lat": 45, "lon": -98}])


def test_isochrones_export_as_polygons(driven, roads, tmp_path):
    assert tradearea("export", driven.folder, "isochrones", tmp_path / "isochrones.gpkg").code == 0
    found, expected = (
        geopandas.read_file(tmp_path / "isochrones.gpkg"),
        roads.isochrones(stores()[:2], [5, 10]),
    )
    found = found.sort_values(["store_id", "minutes"], ignore_index=True)
    assert found.geom_equals_exact(expected, 1e-6).all()
    assert len(found) == 4
    assert driven.value("select count(*) from main_roads where road_class = 'primary'") > 10


def test_the_graph_outlasts_a_new_store_list_and_is_rebuilt_if_lost(driven, tmp_path):
    study = driven.copy(tmp_path / "study")
    [kept] = (study.folder / ".tradearea/roads").glob("*/ends.npy")
    written = kept.stat().st_mtime_ns
    study.save("stores", stores().assign(lat=lambda rows: rows["lat"].mask(rows.index == 9, 41.5)))
    assert "1 store of 249 (S00010) is outside the road file" in " ".join(study.run().err.split())
    assert study.value("select fault from road_places where id = 'S00010'") == "outside the road file"
    assert kept.stat().st_mtime_ns == written
    shutil.rmtree(kept.parent)
    study.save("stores", stores())
    study.run()
    query = "select sum(minutes) from drive_times"
    assert study.value(query) == pytest.approx(driven.value(query))
    study.edit('path = "roads.geojson"', 'path = "roads.geojson"\nspeeds = { primary = 30 }')
    study.run()
    assert study.value("select count(*) from drive_times") < driven.value("select count(*) from drive_times")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('[inputs.roads]\npath = "roads.geojson"', "", "needs [inputs.roads]"),
        ('path = "roads.geojson"', 'path = "roads.geojson"\nwhere = "true"', "does not take where"),
        ("[isochrones.near]", MILES_AS_MINUTES + "[isochrones.near]", "their radius is in minutes"),
        ('path = "tracts.csv"', 'path = "tracts.csv"\nmax_snap = 1', "does not take max_snap"),
    ],
)
def test_settings_that_do_not_fit_are_refused(tmp_path, old, new, words):
    Study(tmp_path).set(SETTINGS.replace(old, new))
    result = tradearea("run", tmp_path)
    assert result.code == 2
    assert words in " ".join(result.err.split())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_parameters_per_mile_are_put_in_minutes(roads, times, fit):
    lender = package.fit(stores(), tracts(), radius=10, **MODEL)
    borrowed = package.borrow(stores(), tracts(), lender, distances=roads)
    ends = [
        np.radians(frame.set_index(key).loc[times[key], ["lat", "lon"]].to_numpy()).T
        for frame, key in ((tracts(), "tract_id"), (stores(), "store_id"))
    ]
    (a, x), (b, y) = ends
    miles = (
        2
        * 3958.7613
        * np.arcsin(np.sqrt(np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin((x - y) / 2) ** 2))
    )
    scale = 1 / np.median(times["minutes"] / miles)
    table = times.assign(distance=times["minutes"] * scale)
    expected = package.borrow(stores(), tracts(), lender, distances=table, radius=100)
    np.testing.assert_allclose(borrowed.predict(), expected.predict(), rtol=1e-6)
    assert f"counts as {scale:.3g} mi" in " ".join(borrowed.warnings)

    again = package.borrow(stores(), tracts(), fit, distances=roads, distance_unit="km")
    np.testing.assert_allclose(again.predict(), fit.predict(), rtol=1e-9)
    with pytest.raises(package.InputError, match="per minute of driving"):
        package.borrow(stores(), tracts(), fit)


def test_areas_are_in_minutes_with_a_model_or_without(driven, roads, times, fit, tmp_path):
    drives = roads.drive_times(stores().rename(columns={"store_id": "tract_id"}), stores(), radius=12)
    inputs = SETTINGS.partition("[models")[0].replace('[inputs.tracts]\npath = "tracts.csv"', "")
    study = Study.create(
        tmp_path, inputs + '[mergers.deal]\nparties = ["Alder", "Birch"]\nareas = { radius = 12 }'
    )
    shutil.copy(driven.folder / "roads.geojson", tmp_path)
    assert "within 12 minutes' drive" in " ".join(study.run().out.split())
    found = study.sql("select store_id, n_stores from merger_areas order by store_id")
    expected = drives.groupby("store_id").size()[found["store_id"]]
    assert list(found["n_stores"]) == list(expected)
    assert list(
        package.screen_areas(stores(), ["Alder", "Birch"], radius=12, distances=roads)["n_stores"]
    ) == list(expected)

    areas = fit.merger(["Alder", "Birch"], areas={"sales": 1}, prices=True, margin=0.3).areas.set_index(
        "store_id"
    )
    np.testing.assert_allclose(areas["radius"], times.groupby("store_id")["minutes"].max()[areas.index])
    far = roads.drive_times(stores().rename(columns={"store_id": "tract_id"}), stores(), radius=200)
    least = areas["smallest_reach"].dropna().reset_index()
    assert (
        len(least.merge(far, left_on=["store_id", "smallest_reach"], right_on=["store_id", "minutes"]))
        >= len(least)
        > 0
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_backtest_drives_to_the_stores_of_each_period(tmp_path):
    market = package.simulate_periods(300)
    (tmp_path / "roads.geojson").write_text(simulate_roads(pd.concat([market.stores, market.tracts])))
    roads, periods = package.read_roads(tmp_path / "roads.geojson"), sorted(set(market.stores["period"]))
    table = roads.drive_times(
        market.tracts.drop_duplicates("tract_id"), market.stores.drop_duplicates("store_id"), radius=25
    )
    found, expected = (
        package.fit(market.stores, market.tracts, utility="distance + chain", radius=25, distances=each)
        .backtest(periods[0], periods[-1])
        .stores
        for each in (roads, table.rename(columns={"minutes": "distance"}))
    )
    assert len(found) > 20
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_store_choice_is_fitted_on_each_homes_drive_times(tmp_path):
    data = simulate_shoppers(300, 0, {"couple": TASTES["couple"]}, trips_each=2)
    frames = {name: getattr(data, name) for name in ("stores", "households", "trips", "prices")}
    settings = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in frames)
    settings += (
        '[inputs.roads]\npath = "roads.geojson"\n[choice_sets]\ndistances = "drive_time"\nradius = 30\n'
    )
    study = Study.create(tmp_path, settings + '[models.trips]\nkind = "store_choice"\nstarts = 1', **frames)
    (tmp_path / "roads.geojson").write_text(simulate_roads(pd.concat([data.stores, data.households])))
    study.run()
    roads = package.read_roads(tmp_path / "roads.geojson")
    fit = package.fit_store_choice(*frames.values(), distances=roads, radius=30, starts=1)
    estimates = study.sql("select parameter, estimate from estimates").set_index("parameter")["estimate"]
    np.testing.assert_allclose(estimates[fit.estimates["parameter"]], fit.estimates["estimate"], rtol=1e-4)
    times = roads.drive_times(
        data.households.rename(columns={"household_id": "tract_id"}), data.stores, radius=30
    )
    kept = data.trips.merge(times, left_on=["household_id", "store_id"], right_on=["tract_id", "store_id"])
    assert study.value("select n_observations from fits") == len(kept) < len(data.trips)
    assert "Distances are in minutes" in (tmp_path / "report.html").read_text()
