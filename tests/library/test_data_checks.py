"""Data that can be read and is probably wrong, as it reaches the library in frames."""

import numpy as np
import pandas as pd
import pytest
from small_market import SETTINGS, small_market

import tradearea
from tradearea import InputError
from tradearea.data_checks.duplicate_stores import duplicate_stores
from tradearea.data_checks.frames import frame_warnings
from tradearea.data_checks.stray_owners import stray_owners
from tradearea.data_checks.unknown_codes import codes_among
from tradearea.estimation.core.frames import checked
from tradearea.study.inputs import INPUTS

METRE = 1 / 111_195
STORE = {"chain": "Alder", "owner": "Alder", "format": "grocery", "lat": 41.0, "lon": -93.0, "size": 40_000}


@pytest.mark.parametrize(
    ("first", "second", "is_copy"),
    [
        ({}, {}, True),
        ({}, {"lat": 41 + 20 * METRE, "size": None}, True),
        ({}, {"chain": "ALDER Inc.", "size": 41_000}, True),
        ({"revenue": 1_234_567}, {"revenue": 1_234_567, "chain": "Birch", "lat": 41 + 150 * METRE}, True),
        ({}, {"lat": 41 + 80 * METRE}, True),
        ({"size": 40_317}, {"size": 40_317, "lat": 41 + 200 * METRE}, True),
        ({}, {"lat": 41 + 200 * METRE}, False),
        ({"size": 40_317}, {"size": 40_317, "lat": 41 + 400 * METRE}, False),
        ({}, {"chain": "Birch"}, False),
        ({}, {"format": "fuel"}, False),
        ({"revenue": 9e6}, {"revenue": 1e6}, False),
        ({"period": 2018}, {"period": 2019}, False),
        ({"closed": "2019-03-01"}, {"opened": "2019-03-01"}, False),
    ],
)
def test_one_store_under_two_ids(first, second, is_copy):
    assert len(duplicate_stores(pd.DataFrame([STORE | first, STORE | second]))) == is_copy


def test_a_second_list_of_a_chain_is_paired_with_the_first():
    rng = np.random.default_rng(0)
    ours = pd.DataFrame([STORE] * 12).assign(lat=41 + np.arange(12) / 50)
    theirs = ours.assign(lat=ours["lat"] + rng.uniform(50, 200, 12) * METRE, size=50_000)
    pairs = duplicate_stores(pd.concat([ours, theirs]))
    assert pairs[["first", "second"]].to_numpy().tolist() == [[i, i + 12] for i in range(12)]
    np.testing.assert_allclose(pairs["metres"], (theirs["lat"] - ours["lat"]) / METRE, rtol=1e-3)


def strays(main, other, chain="Corner"):
    stores = pd.DataFrame({"chain": ["Corner"] * 9 + [chain], "owner": [main] * 9 + [other]})
    return [(stray.written, stray.meant, stray.rows) for stray in stray_owners(stores)]


@pytest.mark.parametrize("chain", ["Corner", "Another"])
@pytest.mark.parametrize(
    "written", ["Oak Ridge", "OAKRIDGE", "Oak-Ridge, Inc.", "The Oakridge Co", "Oakrigde", "Oakridge Stores"]
)
def test_a_stray_spelling_of_an_owner(written, chain):
    assert strays("Oakridge", written, chain) == [(written, "Oakridge", (9,))]


def test_owners_that_are_cut_short_blank_or_distinct():
    assert strays("Oakridge Larch", "Oakridge") == [("Oakridge", "Oakridge Larch", (9,))]
    assert strays("Oakridge", "Oakridge Larch") == [("Oakridge Larch", "Oakridge", (9,))]
    assert strays("Oakridge", None) == [(None, "Oakridge", (9,))]
    for names in (("Owner 12", "Owner 13"), ("Franchisee A", "Franchisee B"), ("Oakridge", "Larch")):
        assert strays(*names) == []
    assert strays("Aldi", "Alda", "Another") == []


def codes(values, name="tracts"):
    return codes_among(*np.unique(np.array(values, float), return_counts=True), INPUTS[name], "own")


@pytest.mark.parametrize("code", [-1, -9, -99, -999, -9999, -8888, 99, 999.9, 9998, 99_999, 999_999_999])
def test_a_code_among_small_values(code):
    assert codes([*np.random.default_rng(0).uniform(0, 6, 50), code]) == [code]


def test_a_code_within_the_range_shows_by_its_count():
    sizes = np.random.default_rng(0).integers(5000, 150_000, 500).tolist()
    assert codes([*sizes, *[99_999] * 6]) == [99_999]


def test_ordinary_numbers_are_not_codes():
    rng = np.random.default_rng(0)
    for scale in np.geomspace(3, 1e6, 60):
        assert codes(np.rint(scale * rng.lognormal(0, 0.7, 2000))) == []
        assert codes(np.rint(scale * rng.normal(size=2000))) == []
    assert codes([-1, 0, 1]) == codes(range(101)) == codes([499, 999, 999, 1299], "scanner") == []


STORES, TRACTS = small_market()


def test_a_fit_warns_of_its_frames():
    stores = pd.concat([STORES, STORES.head(1).assign(store_id="copy")], ignore_index=True)
    stores["owner"] = ["Oak Ridge", *["Oakridge"] * (len(stores) - 1)]
    shares = np.linspace(0, 1, len(TRACTS))
    tracts = TRACTS.assign(cars=[-999, *shares[1:]], unused=[-999, *shares[1:]])
    with pytest.warns(UserWarning, match=".") as caught:
        tradearea.fit(stores, tracts, **SETTINGS | {"outside": "cars", "max_iterations": 1})
    said = "\n".join(str(warning.message) for warning in caught)
    assert f"{STORES['store_id'].iloc[0]} and copy" in said
    assert 'owner is "Oak Ridge" for 1 store' in said
    assert f"tract_id {TRACTS['tract_id'].iloc[0]}: cars is -999" in said
    assert "unused" not in said


def test_census_codes_in_frames():
    rest = list(range(1, len(TRACTS)))
    tracts = TRACTS.assign(income=[-666_666_666, *rest], rent=np.float32([-666_666_666, *rest]))
    assert checked(tracts, "tracts")[["income", "rent"]].isna().sum().tolist() == [1, 1]
    text = checked(TRACTS.assign(rent=["2,500-", *map(str, rest)]), "tracts")
    assert 'rent is "2,500-", so the column is text' in frame_warnings(text, "tracts", ["rent"])[0]
    assert frame_warnings(text, "tracts") == []


def trips(dates):
    return checked(pd.DataFrame({"date": dates, "household_id": 1, "store_id": 1, "spend": 5.0}), "trips")


@pytest.mark.parametrize("dates", [[1114], [21915], pd.to_datetime([21915]), pd.to_datetime([1577836800])])
def test_counts_are_not_dates_in_frames(dates):
    with pytest.raises(InputError, match=r"is not a (plausible )?date"):
        trips(dates)
    with pytest.raises(InputError, match=r"is not a (plausible )?date"):
        checked(STORES.assign(opened=dates[0]), "stores")


def test_swapped_dates_in_frames():
    days = pd.date_range("2024-01-01", "2024-03-31")
    swapped = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in days]
    assert "2024-02-01 may be 2024-01-02" in frame_warnings(trips(swapped), "trips")[0]
    assert frame_warnings(trips(days), "trips") == []


def test_empty_owners_and_time_zones_do_not_break_the_checks():
    dates = {"opened": pd.Timestamp("2020-01-01", tz="UTC"), "closed": pd.Timestamp("2021-01-01")}
    stores = pd.DataFrame([STORE] * 2).assign(store_id=[1, 2], owner="", **dates)
    [warning] = frame_warnings(checked(stores, "stores"), "stores")
    assert "1 and 2 (Alder)" in warning
