import numpy as np
import pandas as pd
import pytest
from small_market import SETTINGS, small_market

import tradearea
from tradearea import InputError

STORES, TRACTS = small_market()


def refusal(stores=STORES, tracts=TRACTS, **settings):
    with pytest.raises(InputError) as caught:
        tradearea.fit(stores, tracts, **SETTINGS | settings)
    return str(caught.value)


def changed(column, rows, value, table=STORES):
    return table.assign(**{column: table[column].astype(object).mask(table.index.isin(rows), value)})


def test_collinear_terms_are_named_and_no_others():
    message = refusal(utility="distance + log(size) + log(size / 1000) + chain")
    assert "collinear, so the data cannot tell them apart: log(size), log(size / 1000)." in message
    assert "apart: chain[A], chain[B], standard." in refusal(utility="distance + chain + standard")


def test_a_constant_term_is_named():
    assert "floors cannot be estimated" in refusal(STORES.assign(floors=0.1), utility="distance + floors")


def test_a_nest_of_one_store_is_named():
    assert "mu[kiosk] cannot be estimated: no tract" in refusal(changed("format", [0], "kiosk"))


def test_a_chain_with_no_revenue_is_named():
    message = refusal(STORES.assign(revenue=STORES["revenue"].mask(STORES["chain"] == "B")))
    assert "No store of chain B has a revenue" in message
    assert "min_chain_stores" in message


def test_a_nest_with_no_revenue_is_named():
    message = refusal(STORES.assign(revenue=STORES["revenue"].where(STORES["standard"])))
    assert 'No store in the nest "club" has a revenue' in message


def test_misspelt_names_get_the_nearest_right_one():
    assert 'Did you mean "income"?' in refusal(utility="distance:log(incme)")
    assert 'Did you mean "income"?' in refusal(outside="log(incme)")
    assert 'Did you mean "format"?' in refusal(nests="fromat")
    assert 'Did you mean "alpha"?' in refusal(fixed={"alfpha": 0.1})
    assert 'Did you mean "nests"?' in refusal(nest="format")
    assert 'Did you mean "Chain"?' in refusal(STORES.rename(columns={"chain": "Chain"}))


def test_the_log_of_zero_names_the_row():
    assert "store s007: size is 0, so log(size) has no value" in refusal(changed("size", [7], 0))
    assert "tract t003: income is 0" in refusal(tracts=changed("income", [3], 0, TRACTS))
    assert "store s007: revenue is 0" in refusal(changed("revenue", [7], 0))
    on_a_centroid = STORES.copy()
    on_a_centroid.loc[4, ["lat", "lon"]] = TRACTS.loc[0, ["lat", "lon"]]
    assert "store s004: log(distance) has no value" in refusal(on_a_centroid, utility="log(distance)")


def test_a_message_quotes_the_value_of_the_row_that_it_names():
    stores = STORES.assign(age_of_store=-1.0 - STORES.index)
    assert "store s000 and 119 other stores: age_of_store is -1," in refusal(
        stores, utility="log(age_of_store)"
    )


def test_swapped_coordinates():
    def swapped(table):
        return table.rename(columns={"lat": "lon", "lon": "lat"})

    assert "are lat and lon swapped?" in refusal(swapped(STORES))
    # In Europe both orders are on Earth, and only the other table shows the slip.
    stores, tracts = (table.assign(lon=table["lon"] + 105) for table in (STORES, TRACTS))
    assert "Latitude and longitude look swapped" in refusal(swapped(stores), tracts)
    one_row = pd.concat([stores[:5], swapped(stores[5:6]), stores[6:]])
    assert refusal(one_row, tracts).startswith("store s005: far from every tract")
    assert "wrong sign" in refusal(STORES.assign(lon=-STORES["lon"]))
    assert "both files cover one area" in refusal(STORES.assign(lat=STORES["lat"] - 20))


@pytest.mark.parametrize(
    ("stores", "message"),
    [
        (STORES[:0], "have no rows"),
        (STORES[:8], "11 parameters and only 8 stores"),
        (STORES.drop(columns="revenue"), "nothing to fit"),
        (changed("store_id", [1], "s000"), "store_id s000 twice"),
        (changed("chain", [1], None), "chain is blank at position 1"),
        (changed("format", [1], None), "store s001: format is blank"),
        (changed("revenue", [1], "n/a"), "store s001: revenue n/a is not a number"),
        (changed("revenue", [1], -5), "is negative"),
        (changed("revenue", [1], np.inf), "is not a number"),
        (STORES.assign(edge_of_map="no"), "edge_of_map no is not True or False"),
        (STORES.assign(opened="01/02/2019"), "is not a date"),
        (STORES.assign(period=[None, *[2019] * 119]), "store s000: period is blank"),
        (pd.concat([STORES, STORES["size"]], axis=1), "two columns size"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_stores(stores, message):
    assert message in refusal(stores)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixed": {"mu[club]": 1.5}}, "must lie in 0.01 to 1"),
        ({"fixed": {"chain[A]": -1e5}}, "predicts no revenue"),
        ({"radius": -1}, "greater than 0"),
        ({"radius": 1e-4}, "No store is in any tract's choice set"),
        ({"distance_unit": "m"}, "'mi' or 'km'"),
        ({"period": 2019}, "no period column"),
        ({"where": "size > 0"}, "Filter the frame"),
    ],
)
def test_faulty_settings(settings, message):
    assert message in refusal(**settings)
