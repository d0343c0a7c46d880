"""Borrowed parameters: the paper's against plain NumPy, and a fit's against that fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tradearea
from tradearea import InputError
from tradearea.estimation.revenue.results import Estimate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def town(seed=0):
    rng = np.random.default_rng(seed)

    def places(n):
        return {"lat": rng.uniform(42, 42.3, n), "lon": rng.uniform(-76.3, -76, n)}

    kind = rng.choice(["grocery", "supercenter", "club"], 24, p=[0.6, 0.2, 0.2])
    size = rng.uniform(15e3, 90e3, 24) * np.where(kind == "grocery", 1, 2)
    stores = {
        "store_id": [f"s{i:02}" for i in range(24)],
        "chain": list("ABCD") * 6,
        "format": kind,
        "size": size,
    }
    tracts = {
        "tract_id": range(40),
        "population": rng.integers(1000, 6000, 40),
        "income": rng.uniform(15e3, 50e3, 40),
        "household_size": rng.uniform(2, 3, 40),
        "vehicle_share": rng.uniform(0.7, 1, 40),
        "density": rng.uniform(200, 6000, 40),
    }
    return pd.DataFrame(stores | places(24)), pd.DataFrame(tracts | places(40))


def plain_revenues(stores, tracts):
    """Specification 4, typed from the paper's tables."""
    lat, lon = (np.radians(tracts[[c]].to_numpy()) for c in ("lat", "lon"))
    lat2, lon2 = (np.radians(stores[c].to_numpy()) for c in ("lat", "lon"))
    half = np.sin((lat2 - lat) / 2) ** 2 + np.cos(lat) * np.cos(lat2) * np.sin((lon2 - lon) / 2) ** 2
    d = 2 * 6371.0088 / 1.609344 * np.arcsin(np.sqrt(half))
    y = np.log(tracts[["income"]].to_numpy() / 25290)
    h, v = tracts[["household_size"]].to_numpy() - 2.43, tracts[["vehicle_share"]].to_numpy() - 0.915
    w = np.log(np.maximum(1, tracts[["density"]].to_numpy() / 1000)) - 0.71
    kind = stores["format"].to_numpy()
    s = np.log(np.where(kind == "supercenter", np.minimum(stores["size"], 70000), stores["size"]) / 32000)
    shop = 1.222 * v + d * (-0.153 + 0.198 * v - 0.142 * y - 0.058 * h + 0.028 * w)
    shop += s * (0.353 + 0.309 * y + 0.012 * h - 0.061 * w)
    club = 7.376 * v + d * (-0.002 - 0.375 * v - 0.180 * y + 0.013 * h + 0.024 * w)
    club += s * (0.664 + 0.122 * y - 0.089 * h - 0.022 * w)
    nests = {
        "grocery": (shop - 1.068 - 0.383 * y, 0.716),
        "supercenter": (shop - 0.424 - 0.895 * y, 0.662),
        "club": (club - 2.879 + 0.215 * y, 0.729),
    }
    top, bottom = 0, np.exp(0.335 * h + 0.642 * h * y + 1.358 * w - 0.172 * w**2)
    for name, (u, mu) in nests.items():
        e = np.exp(u / mu) * (d <= 10) * (kind == name)
        total = e.sum(axis=1, keepdims=True)
        top, bottom = top + e * np.where(total > 0, total, 1) ** (mu - 1), bottom + total**mu
    return 0.134 * (tracts["population"] * tracts["income"]).to_numpy() @ (top / bottom)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_parameters_give_the_revenues_of_its_equations(seed):
    stores, tracts = town(seed)
    assert_allclose(tradearea.borrow(stores, tracts).predict(), plain_revenues(stores, tracts), rtol=1e-10)


def test_units_and_names_change_nothing():
    stores, tracts = town()
    theirs = stores.assign(
        size=stores["size"] * 0.3048**2,
        format=stores["format"].replace({"club": "Depot", "grocery": "GROCERY"}),
    )
    settings = {
        "formats": {"Depot": "club"},
        "size_unit": "sqm",
        "income_deflator": 1.4,
        "distance_unit": "km",
    }
    fit = tradearea.borrow(theirs, tracts.assign(income=tracts["income"] * 1.4), **settings)
    assert_allclose(fit.predict(), 1.4 * plain_revenues(stores, tracts), rtol=1e-10)
    measures = ["distance_elasticity", "income_elasticity", "own_semi_elasticity"]
    assert_allclose(fit.elasticities()[measures], tradearea.borrow(stores, tracts).elasticities()[measures])
    saved = Estimate.model_validate_json(fit._fitted.estimate.model_dump_json())
    assert_allclose(saved.on(fit._fitted.market).revenues, fit._fitted.revenues)


def test_income_elasticities_are_derivatives():
    stores, tracts = town()
    up, down = (
        plain_revenues(stores, tracts.assign(income=tracts["income"] * np.exp(h))) for h in (1e-5, -1e-5)
    )
    found = tradearea.borrow(stores, tracts).elasticities("store")["income_elasticity"].sort_index()
    assert_allclose(found, np.log(up / down) / 2e-5, atol=1e-7)


def test_an_edited_market_is_read_afresh():
    stores, tracts = town()
    edited = stores.assign(format=np.roll(stores["format"], 1), size=stores["size"] * 1.5).iloc[2:]
    assert_allclose(
        tradearea.borrow(stores, tracts).predict(edited), plain_revenues(edited, tracts), rtol=1e-10
    )


def test_lacking_tract_values_sit_at_their_centre():
    stores, tracts = town()
    holes, filled = tracts.drop(columns="vehicle_share"), tracts.assign(vehicle_share=0.915)
    holes.loc[0, ["income", "household_size", "density"]] = np.nan, 0, np.nan
    filled.loc[0, ["income", "household_size", "density"]] = 25290, 2.43, 1000 * np.exp(0.71)
    with pytest.warns(UserWarning, match="income in 1 tract, household_size in 1 tract, vehicle_share in 40"):
        fit = tradearea.borrow(stores, holes)
    assert_allclose(fit.predict(), plain_revenues(stores, filled), rtol=1e-10)


def test_revenues_are_compared_and_not_fitted():
    stores, tracts = town()
    exact = plain_revenues(stores, tracts)
    fit = tradearea.borrow(stores.assign(revenue=exact * 1.1), tracts)
    assert_allclose(fit.predict(), exact)
    assert fit.statistics["n_stores"] == 0
    assert fit.statistics["r2"] == pytest.approx(1 - np.log(1.1) ** 2 / np.log(exact).var())
    assert "BORROWED" in str(fit.summary())
    with pytest.warns(UserWarning, match="borrowed from Ellickson"):
        fit.merger(["A", "B"])
    for refit in (fit.bootstrap, fit.validate):
        with pytest.raises(InputError, match="not fitted"):
            refit()


@pytest.mark.parametrize(
    ("stores", "tracts", "settings", "message"),
    [
        ({"format": "drug"}, {}, {}, 'formats = { "drug" = "grocery" }'),
        ({"format": None}, {}, {}, "no format"),
        ({"size": None}, {}, {}, "no store has a size"),
        ({"size": [0] + [30000] * 23}, {}, {}, "store s00: size is blank or 0"),
        ({"size": lambda s: s["size"] / 10.764}, {}, {}, "looks like square metres"),
        ({}, {"vehicle_share": 91.5}, {}, "a fraction"),
        ({}, {"income": 28.0}, {}, "per head"),
        ({}, {}, {"formats": {"drug": "grocer"}}, 'Did you mean "grocery"'),
        ({}, {}, {"utility": "distance"}, "utility cannot be set"),
        ({}, {}, {"starts": 5}, "starts has no use"),
        ({}, {}, {"chains": {"A": "B"}}, "chains has no use"),
        ({}, {}, {"parameters": "egk"}, 'it should be "egk-2019"'),
        ({}, {}, {"parameters": {"study": "nowhere"}}, "has no warehouse"),
    ],
)
def test_refusals(stores, tracts, settings, message):
    good = town()
    with pytest.raises(InputError) as refusal:
        tradearea.borrow(good[0].assign(**stores), good[1].assign(**tracts), **settings)
    assert message in str(refusal.value)


def test_other_choice_sets_are_pointed_out():
    with pytest.warns(UserWarning, match="radius = 10  and are used with  nearest = 5"):
        tradearea.borrow(*town(), nearest=5)


@pytest.fixture(scope="module")
def lender():
    market = tradearea.simulate_market(500, seed=1, noise=0.05)
    smallest = market.stores["chain"].value_counts().min()
    return market, tradearea.fit(
        market.stores, market.tracts, **market.settings | {"min_chain_stores": smallest + 1}
    )


def test_a_fit_keeps_its_centres_and_covariance_on_a_map_in_kilometres(lender):
    market, fit = lender
    stores, tracts = market.stores.drop(columns="revenue").iloc[::2], market.tracts.iloc[::3]
    there = tradearea.borrow(stores, tracts, fit, distance_unit="km")
    assert_allclose(there.predict(), fit.predict(stores, tracts), rtol=1e-9)
    pd.testing.assert_frame_equal(there.covariance, fit.covariance)
    with pytest.raises(InputError, match="themselves borrowed"):
        tradearea.borrow(stores, tracts, there)


def test_chains_and_nests_that_the_lender_lacks(lender):
    market, fit = lender
    largest = market.stores["chain"].mode()[0]
    renamed = market.stores.replace({"chain": {largest: "New"}, "format": {"club": "depot"}})
    with pytest.raises(InputError, match='no nest "depot"'):
        tradearea.borrow(renamed, market.tracts, fit)
    with pytest.warns(UserWarning, match=r"given the effect chain\[other\]: New"):
        tradearea.borrow(renamed, market.tracts, fit, formats={"depot": "club"})
    mapped = tradearea.borrow(renamed, market.tracts, fit, formats={"depot": "club"}, chains={"New": largest})
    assert_allclose(mapped.predict(), fit.predict())
    unpooled = tradearea.fit(market.stores, market.tracts, **market.settings)
    with pytest.raises(InputError, match="no effect for New, and no pool"):
        tradearea.borrow(renamed, market.tracts, unpooled, formats={"depot": "club"})


def test_national_elasticities_and_diversion_are_near_the_papers(reference):
    stores, tracts = (
        pd.read_parquet(reference / f"data/national/{name}.parquet") for name in ("stores", "tracts")
    )
    fit = tradearea.borrow(stores.drop(columns="revenue"), tracts)
    grocers = stores["chain"][stores["format"] == "grocery"].unique()
    distance = fit.elasticities()["distance_elasticity"][grocers]
    outside = fit.diversion().query("to_chain == '(outside)'").set_index("from_chain")["diversion"][grocers]
    print(distance.describe(), outside.describe())
    assert distance.mean() == pytest.approx(-1.1, abs=0.1)
    assert outside.mean() == pytest.approx(0.3, abs=0.03)
