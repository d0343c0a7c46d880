"""Deals, markets, store-centred areas and sensitivity, against loops over plain arrays."""

import numpy as np
import pandas as pd
import pytest
from small_market import SETTINGS, small_market

import tradearea
from tradearea import InputError, screen_areas

PARTIES = ["A", "B"]
MARKET = "chain <> 'D' and size > 15000"
STORES, TRACTS = small_market()
STORES["zone"] = np.where(STORES["lon"] < -92.6, "Town", "Country")
COUNTS = ((STORES["chain"] != "D") & (STORES["size"] > 15000)).to_numpy()
BOUGHT = STORES["store_id"][STORES["chain"] == "B"].tolist()[::2]
BEFORE = STORES["chain"].to_numpy(str)
AFTER = np.where(STORES["store_id"].isin(BOUGHT), "A", BEFORE)
DEAL = {"bought": BOUGHT, "market": MARKET}


@pytest.fixture(scope="module")
def fit():
    return tradearea.fit(STORES, TRACTS, **SETTINGS)


@pytest.fixture(scope="module")
def spending(fit):
    """Tracts by stores."""
    table = fit.flows().reset_index().astype({"tract_id": str, "store_id": str})
    table = table.pivot(index="tract_id", columns="store_id", values="revenue")
    return table.reindex(index=TRACTS["tract_id"], columns=STORES["store_id"]).fillna(0.0)


def miles(place, others):
    (lat, lon), (lats, lons) = (
        np.radians([place["lat"], place["lon"]]),
        np.radians([others["lat"], others["lon"]]),
    )
    half = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    return 2 * 6371.0088 / 1.609344 * np.arcsin(np.sqrt(half))


def concentration(amount, after=AFTER):
    share = amount / amount.sum()
    old, new = (
        sum((100 * share[owner == name].sum()) ** 2 for name in set(owner)) for owner in (BEFORE, after)
    )
    return {
        "hhi_before": old,
        "hhi_after": new,
        "delta": new - old,
        "merged_share": share[after == "A"].sum(),
    }


def plain_areas(amount, reach, weighted=False):
    rows = []
    for _, store in STORES[(AFTER == "A") & COUNTS].iterrows():
        distance, radius = miles(store, STORES), reach(store)
        inside = COUNTS & (distance <= radius)
        owners = {"owners_before": len(set(BEFORE[inside])), "owners_after": len(set(AFTER[inside]))}
        figures = concentration(amount * inside * (1 - weighted * distance / radius))
        rows.append({"store_id": store["store_id"], "radius": radius, **owners, **figures})
    return pd.DataFrame(rows)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("weights", ["equal", "distance"])
@pytest.mark.parametrize("shares", ["revenue", "size", "stores"])
def test_areas_from_a_store_list(shares, weights):
    radius = {"town": 4, "country": 9}
    shuffled = STORES.sample(frac=1, random_state=0)
    found = screen_areas(shuffled, PARTIES, radius=radius, by="zone", shares=shares, weights=weights, **DEAL)
    amount = STORES[shares].to_numpy() if shares in STORES else np.ones(len(STORES))
    expected = plain_areas(amount, lambda store: radius[store["zone"].lower()], weights == "distance")
    assert_same(found, expected)
    assert expected["delta"].min() < -100 < 100 < expected["delta"].max()


def test_a_reach_from_sales(fit, spending):
    def reach(store):
        distance, revenue = miles(store, TRACTS), spending[store["store_id"]].to_numpy()
        return 1.5 * min(d for d in distance if revenue[distance <= d].sum() >= 0.8 * revenue.sum())

    found = fit.merger(PARTIES, areas={"sales": 0.8, "times": 1.5}, **DEAL).areas
    assert_same(found, plain_areas(spending.sum().to_numpy(), reach))


def test_kilometres():
    found = screen_areas(STORES, PARTIES, radius=5 * 1.609344, distance_unit="km").drop(columns="radius")
    assert_same(found, screen_areas(STORES, PARTIES, radius=5).drop(columns="radius"))


def test_counts_of_owners_flag_only_areas_that_lose_one():
    limits = {"presumed_owners": 2, "scrutiny_owners": 3}
    found = screen_areas(STORES, PARTIES, radius=5, guidelines="custom", thresholds=limits)
    pairs = zip(found["owners_before"], found["owners_after"], strict=True)
    verdict = {(2, 1): "presumed", (3, 2): "presumed", (4, 3): "scrutiny"}
    assert found["verdict"].tolist() == [verdict.get(pair, "no_concern") for pair in pairs]
    assert found["verdict"].nunique() == 3


def test_a_figure_exactly_on_a_threshold_is_not_over_it():
    # Three of ten stores are 30%, although 0.1 + 0.2 > 0.3.
    stores = pd.DataFrame(
        {"store_id": list("0123456789"), "chain": list("ABBCDEFGHI"), "lat": 40.0, "lon": -90.0}
    )
    stores["lat"] += np.arange(10) / 1000
    assert set(screen_areas(stores, PARTIES, radius=5, shares="stores")["verdict"]) == {"no_concern"}


def test_tracts_under_a_partial_deal_in_a_narrow_market(fit, spending):
    found = fit.merger(PARTIES, **DEAL).tracts
    meets = [
        (spending.loc[:, COUNTS & (AFTER == "A") & (party == BEFORE)] > 0).any(axis=1) for party in PARTIES
    ]
    overlap = spending[meets[0] & meets[1]]
    rows = [
        {"tract_id": tract, **concentration(row.to_numpy() * COUNTS)} for tract, row in overlap.iterrows()
    ]
    assert_same(found, pd.DataFrame(rows))


def test_diversion_ignores_the_market_and_the_stores_that_the_seller_keeps(fit):
    renamed = STORES.assign(owner=np.where(AFTER == "B", "Kept", BEFORE))
    expected = tradearea.fit(renamed, TRACTS, **SETTINGS).merger(PARTIES).stores.set_index("store_id")
    found = fit.merger(PARTIES, **DEAL).stores.set_index("store_id")
    assert list(found.index) == STORES["store_id"][(AFTER == "A") & COUNTS].tolist()
    np.testing.assert_allclose(found["diversion"], expected["diversion"][found.index], atol=1e-9)


def test_draws_use_the_same_deal_as_the_screen(fit):
    from tradearea.api.deal import make_deal
    from tradearea.competition.repeated import MergerFigures, Screens, SetDiversion
    from tradearea.study.merger import Merger

    flows, merger = fit._flows, Merger(parties=PARTIES, **DEAL)
    figures = MergerFigures(flows, make_deal(merger, flows.market.stores), merger)
    screens = Screens([SetDiversion(np.zeros(len(STORES), int), 0)], [figures], len(flows.market.tracts))
    [values] = screens.at([flows.fitted.demand.kernel(flows.fitted.parameters)])
    tracts, stores = figures.screen.tracts, figures.screen.stores
    np.testing.assert_allclose(
        values[: screens.n_reported], np.r_[tracts["delta"], stores["delta"], stores["diversion"]], atol=1e-6
    )
    verdicts = np.array([*tracts["verdict"], *stores["verdict"]])
    assert (screens.flags(values) == [verdicts == "presumed", verdicts != "no_concern"]).all()


@pytest.mark.filterwarnings("ignore")
def test_a_remedy_sells_only_merging_stores_and_counts_only_the_market(fit, spending):
    package = fit.remedy(PARTIES, "Newcomer", **DEAL)
    sold = STORES["store_id"].isin(package.stores["store_id"]).to_numpy()
    assert sold.any() and (COUNTS & (AFTER == "A"))[sold].all()
    after = np.where(sold, "Newcomer", AFTER)
    rows = [
        concentration(spending.loc[tract].to_numpy() * COUNTS, after) for tract in package.tracts["tract_id"]
    ]
    np.testing.assert_allclose(package.tracts[list(rows[0])], pd.DataFrame(rows), atol=1e-6)


def test_each_setting_is_the_merger_run_on_its_own(fit):
    base = {"market": MARKET, "areas": {"radius": 5, "shares": "size"}, "prices": True}
    other = tradearea.fit(STORES, TRACTS, **SETTINGS | {"nests": None})
    others = {
        "near": {"areas": {"radius": 3}},
        "wide": {"market": False, "margin": 0.2},
        "tracts": {"areas": False, "savings": 0.01},
        "logit": {"model": other},
    }
    alone = [
        fit.merger(PARTIES, **base),
        fit.merger(PARTIES, **base | {"areas": {"radius": 3, "shares": "size"}}),
        fit.merger(PARTIES, **base | {"market": None, "margin": 0.2}),
        fit.merger(PARTIES, **base | {"areas": None, "savings": 0.01}),
        other.merger(PARTIES, **base),
    ]
    found = fit.sensitivity(PARTIES, others, **base)
    judged = [each.stores if each.areas is None else each.areas for each in alone]
    flagged = [set(table["store_id"][table["verdict"] != "no_concern"]) for table in judged]
    assert found.totals["setting"].tolist() == ["base", *others]
    assert found.totals["n_flagged"].tolist() == list(map(len, flagged))
    for total in ("loss", "party_price_change"):
        assert found.totals[total].tolist() == pytest.approx([each.prices.summary[total] for each in alone])
    stores = found.stores.groupby("flagged")["store_id"].agg(set)
    assert stores["all"] == set.intersection(*flagged)
    assert stores["some"] == set.union(*flagged) - stores["all"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"market": "chain <> 'B'"}, 'leaves out every store of the party "B"'),
        ({"market": "formats = 'club'"}, 'no column "formats".*format'),
        ({"market": "checkouts > 3"}, "neither true nor false for 60 stores"),
        ({"market": "size"}, "must be true or false"),
        ({"bought": {"chain": "A"}}, 'selects no store of "B"'),
        ({"bought": {"chain": "Z"}}, 'no store with the chain "Z"'),
        ({"radius": 0.001}, "No area has a rival"),
        ({"radius": None}, "one reach"),
        ({"radius": None, "sales": 0.8}, "sales needs a model"),
        ({"times": 2}, "times multiplies"),
        ({"radius": {"Town": 3}}, "by names the store column"),
        ({"radius": {"Town": 3}, "by": "zone"}, "no radius.*zone is Country"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        screen_areas(STORES, PARTIES, **{"radius": 5} | settings)


def test_an_unknown_size_is_not_read_as_nothing():
    with pytest.raises(InputError, match=r"size, which is unknown for 1 store in them: s000"):
        screen_areas(STORES.assign(size=STORES["size"].shift()), PARTIES, radius=5, shares="size")


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"x": {"margn": 0.2}}, '"x": margn is not a key.*margin'),
        ({"x": {"margin": 2}}, '"x": margin: .*less than 1'),
        ({"x": {}}, '"x": it changes nothing'),
        ({"base": {"margin": 0.2}}, "another name"),
        ({"x": {"market": "chain = 'A'"}}, '"x": market leaves out'),
        ({"x": {"model": "other"}}, "must be a fit"),
    ],
)
def test_bad_sensitivity(fit, others, message):
    with pytest.raises(InputError, match=message):
        fit.sensitivity(PARTIES, others)
