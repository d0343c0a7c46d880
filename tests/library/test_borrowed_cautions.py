"""What borrowed parameters warn of or refuse, and what the features on them do with odd requests."""

import warnings

import h3
import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_borrowed import town

import tradearea
from tradearea import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORES, TRACTS = town()


@pytest.fixture(scope="module")
def published():
    return tradearea.borrow(STORES, TRACTS)


def lender(published, utility, **settings):
    stores = STORES.assign(revenue=published.predict().to_numpy())
    return tradearea.fit(stores, TRACTS, utility=utility, fixed={"alpha": 0.134}, **settings)


def warned(*args, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tradearea.borrow(*args, **settings)
    return " ".join(str(each.message) for each in caught)


def test_a_missing_income_is_at_its_centre_in_price_diversion():
    def by_price(tracts):
        return tradearea.borrow(STORES, tracts).diversion(price_sensitivity=-0.5)["price_diversion"]

    assert_allclose(by_price(TRACTS.drop(columns="income")), by_price(TRACTS.assign(income=25290.0)))
    blank, centred = (TRACTS["income"].mask(TRACTS.index < 15, x) for x in (np.nan, 25290.0))
    assert_allclose(by_price(TRACTS.assign(income=blank)), by_price(TRACTS.assign(income=centred)))


def test_travel_times_are_never_converted_as_if_they_were_miles(published):
    minutes = published.flows()[["tract_id", "store_id"]]
    minutes["distance"] = np.random.default_rng(0).uniform(2, 30, len(minutes))
    fit = lender(published, "distance + log(size)", distances=minutes, radius=30)
    assert_allclose(tradearea.borrow(STORES, TRACTS, fit, distances=minutes).predict(), fit.predict())
    with pytest.raises(InputError, match='Set  distance_unit = "mi"'):
        tradearea.borrow(STORES, TRACTS, fit, distances=minutes, distance_unit="km")
    assert "cannot hold travel times" in warned(STORES, TRACTS, distances=minutes)


@pytest.mark.parametrize("size", ["size", "log(size)"])
def test_sizes_and_incomes_in_another_unit_than_the_lenders_are_doubted(published, size):
    fit = lender(published, f"distance + {size}", outside="log(income)")
    assert "typical" not in warned(STORES, TRACTS, fit)
    assert "typical store's size" in warned(STORES.assign(size=STORES["size"] / 10.76), TRACTS, fit)
    monthly = TRACTS.assign(income=TRACTS["income"] / 12)
    assert "typical tract's income" in warned(STORES, monthly, fit)
    assert "typical" not in warned(STORES, monthly, fit, income_deflator=1 / 12)


def test_a_name_that_renames_nothing_is_doubted(published):
    assert 'Did you mean "club"?' in warned(STORES, TRACTS, formats={"clubs": "grocery"})
    assert "formats names" not in warned(STORES, TRACTS, formats={"Club": "grocery"})
    fit = lender(published, "distance + chain", min_chain_stores=1)
    assert 'chains names "a"' in warned(STORES, TRACTS, fit, chains={"a": "B"})


def test_every_measure_says_that_it_is_borrowed(published):
    for measure in (published.elasticities, published.concentration, published.diversion):
        with pytest.warns(UserWarning, match="borrowed from Ellickson"):
            measure()
    assert "borrowed from Ellickson" in repr(published.remedy(["A", "B"], "New"))
    assert set(published.trade_areas(chain="A").polygons["borrowed_from"]) == {published.borrowed_from}


@pytest.mark.parametrize("resolution", [3, 5, 6])
def test_a_coarse_search_ranks_every_cell_that_has_a_tract(published, resolution):
    lived_in = {h3.latlng_to_cell(*place, resolution) for place in TRACTS[["lat", "lon"]].to_numpy()}
    assert lived_in <= set(published.sites("A", resolution=resolution).cells["cell"])


def test_ids_may_come_as_a_column_of_numbers():
    stores = STORES.assign(store_id=range(24))
    fit, ids = tradearea.borrow(stores, TRACTS), stores["store_id"][[0, 4]]
    assert list(fit.trade_areas(stores=ids, polygons=False).stores["store_id"]) == ["0", "4"]
    assert list(fit.remedy(["A", "B"], "New", package=ids.to_numpy()).stores["store_id"]) == ["0", "4"]


def test_a_new_chain_cannot_pass_for_the_outside_good(published):
    with pytest.raises(InputError, match="Choose another name"):
        published.what_if(open={"chain": "(outside)", "like": "A", "lat": 42.1, "lon": -76.1})
