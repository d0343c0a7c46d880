"""A what-if is a prediction on the edited stores, and a site's score is the what-if of opening there."""

from functools import cache

import h3
import numpy as np
import pandas as pd
import pytest
from plain_model import haversine
from small_market import RADIUS, SETTINGS, TRUTH, plain, small_market

import tradearea
from tradearea import InputError, limits
from tradearea.spatial import entry, grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STORES, TRACTS = small_market(n_stores=60, n_tracts=80)
STORES["owner"] = STORES["chain"].replace({"C": "A"})
# Three stores on one cell's centre, with ids on both sides of "new-1".
TIED = h3.latlng_to_cell(*TRACTS.loc[3, ["lat", "lon"]], 7)
STORES.loc[:2, ["lat", "lon"]] = h3.cell_to_latlng(TIED)
STORES.loc[1, "store_id"] = "a001"
RULES = {
    "radius": {"radius": RADIUS},
    "nearest": {"nearest": 2},
    "both": {"radius": RADIUS, "nearest": 4},
    "small": {"radius": RADIUS, "small_store_size": 35_000},
    "small and nearest": {"nearest": 5, "small_store_size": 35_000},
}
CHANGES = {
    "open": [
        {"chain": "B", "cell": TIED, "size": 20_000},
        {"chain": "D", "lat": 41.3, "lon": -92.6, "size": 90_000, "store_id": "big"},
    ],
    "close": ["s000", "s007"],
    "resize": [{"stores": "s004", "size": 80_000}, {"stores": ["s005", "s009"], "factor": 0.5}],
    "rebrand": {"stores": "s009", "chain": "C"},
}


def fit_with(stores=STORES, **settings):
    return tradearea.fit(stores, TRACTS, **(SETTINGS | {"radius": None, "fixed": TRUTH} | settings))


@cache
def fit_under(rule):
    return fit_with(**RULES[rule])


def edited_by_hand():
    stores = STORES.set_index("store_id").drop(["s000", "s007"])
    stores.loc["s004", "size"] = 80_000
    stores.loc[["s005", "s009"], "size"] *= 0.5
    stores.loc["s009", ["chain", "owner", "format"]] = ["C", "A", "club"]
    names = ["chain", "owner", "format", "size", "lat", "lon"]
    new = [["B", "B", "grocery", 20_000, *h3.cell_to_latlng(TIED)], ["D", "D", "club", 90_000, 41.3, -92.6]]
    return pd.concat([stores, pd.DataFrame(new, ["new-1", "big"], names)]).reset_index(names="store_id")


def plain_on(stores, rule, centred_like=None):
    """The plain model, with each tract's set chosen by a loop over its stores in order."""
    model, distance = plain(stores, TRACTS, centred_like=centred_like), haversine(TRACTS, stores)
    small = (stores["size"] < rule.get("small_store_size", 0)).to_numpy()
    model.available, chain = np.zeros(distance.shape, bool), stores["chain"].to_numpy()
    for row, chosen in zip(distance, model.available, strict=True):
        for s in np.lexsort([stores["store_id"].to_numpy(str), row.round(8)]):
            has_twin = small[s] and (chosen & small & (chain == chain[s])).any()
            chosen[s] = (
                row[s] <= rule.get("radius", np.inf)
                and chosen.sum() < rule.get("nearest", np.inf)
                and not has_twin
            )
    return model


@pytest.mark.parametrize("rule", RULES)
def test_a_what_if_is_a_prediction_on_the_edited_stores(rule):
    fit, edited = fit_under(rule), edited_by_hand()
    found = fit.what_if(**CHANGES)
    stores = found.stores.set_index("store_id")
    after = stores["revenue_after"][edited["store_id"]]
    np.testing.assert_allclose(after, fit.predict(edited)[edited["store_id"]], rtol=1e-11)
    np.testing.assert_array_equal(stores["revenue_before"][fit.predict().index], fit.predict())

    base = plain_on(STORES, RULES[rule])
    base.centres = {
        "log(size)": np.log(STORES["size"])[base.available.any(axis=0)].mean(),
        "log(income)": np.log(TRACTS["income"])[base.available.any(axis=1)].mean(),
    } | dict.fromkeys(["log(checkouts)", "standard", "age"], 0.0)
    expected = plain_on(edited.assign(standard=True), RULES[rule], base).revenues(TRUTH)
    np.testing.assert_allclose(after, expected, rtol=1e-9)
    for level, table in (("chain", found.chains), ("owner", found.owners)):
        totals = pd.Series(expected).groupby(edited[level]).sum()
        np.testing.assert_allclose(table.set_index(level)["revenue_after"][totals.index], totals, rtol=1e-9)
        assert table["change"].sum() == pytest.approx(0, abs=1e-4)
        assert table["diversion"].sum() == pytest.approx(1)
    assert stores["action"][["s000", "s009", "big"]].tolist() == ["closed", "rebranded and resized", "opened"]


def test_a_closure_in_a_plain_logit_diverts_in_proportion_to_shares():
    truth = {name: value for name, value in TRUTH.items() if not name.startswith("mu")}
    found = (
        fit_with(radius=RADIUS, nests=None, fixed=truth).what_if(close="s010").stores.set_index("store_id")
    )
    share = plain(STORES, TRACTS, nests=None).shares(truth)
    lost = (TRACTS["population"] * TRACTS["income"]).to_numpy() * share[:, 10]
    expected = pd.Series(lost / (1 - share[:, 10]) @ share / lost.sum(), STORES["store_id"]).drop("s010")
    np.testing.assert_allclose(found["diversion"][expected.index], expected, atol=1e-12)
    assert (found["change"][expected.index[expected == 0]] == 0).all() and (expected == 0).any()


def assert_scores_are_what_ifs(fit, store, owner, **area):
    cells = fit.sites(**store, **area).cells
    assert cells["net_revenue"].is_monotonic_decreasing
    for row in pd.concat([cells.iloc[[0, len(cells) // 2]], cells[cells["cell"] == TIED]]).itertuples():
        found = fit.what_if(open=store | {"cell": row.cell})
        new, firms = found.stores.set_index("store_id").loc["new-1"], found.owners.set_index("owner")
        assert row.revenue == pytest.approx(new["revenue_after"], rel=1e-10)
        assert row.net_revenue == pytest.approx(firms["change"][owner], rel=1e-10, abs=1e-5)
    return cells


@pytest.mark.parametrize("rule", RULES)
def test_a_sites_score_is_the_what_if_of_opening_there(rule, monkeypatch):
    monkeypatch.setattr(entry, "PAIRS_AT_ONCE", 3000)
    cells = assert_scores_are_what_ifs(fit_under(rule), {"chain": "A", "size": 25_000}, "A")
    assert TIED in set(cells["cell"]) and cells["cannibalised"].max() > 1e5


def test_sites_follow_any_formula_and_a_new_chain():
    utility = (
        "log1p(distance):chain + I(distance < 2):region + standard:log(checkouts) + store.lat + log(size):age"
    )
    fit = fit_with(utility=utility, fixed={"alpha": 0.15, "mu[club]": 0.3}, nearest=6, max_iterations=3)
    assert not fit.sites("C", cells=TIED).converged
    assert_scores_are_what_ifs(fit, {"chain": "C"}, "A", region="north")
    cells = assert_scores_are_what_ifs(fit, {"chain": "New", "like": "B"}, "New", resolution=6)
    assert (cells["cannibalised"] == 0).all()
    np.testing.assert_allclose(cells["revenue"].max(), fit.sites("B", resolution=6).cells["revenue"].max())


def test_both_work_with_borrowed_parameters():
    fit = tradearea.borrow(STORES, TRACTS, "egk-2019", radius=12, nearest=6, distance_unit="km")
    with pytest.warns(UserWarning, match="borrowed from"):
        found = fit.what_if(**CHANGES)
    expected = fit.predict(edited_by_hand())
    np.testing.assert_allclose(found.stores.set_index("store_id")["revenue_after"][expected.index], expected)
    assert "egk-2019" in found.borrowed_from
    # No store on this map is a supercenter.
    store = {"chain": "A", "format": "supercenter", "size": 90_000}
    assert_scores_are_what_ifs(fit, store, "A")
    assert "at most 70,000 sq ft" in fit.sites(**store, cells=TIED).warnings[0]


def test_the_cells_are_all_those_near_the_regions_tracts():
    wanted = (TRACTS["region"] == "east").to_numpy()
    around = {c for t in TRACTS.itertuples() for c in h3.grid_disk(h3.latlng_to_cell(t.lat, t.lon, 7), 4)}
    cells = pd.DataFrame([(c, *h3.cell_to_latlng(c)) for c in around], columns=["cell", "lat", "lon"])
    distance = haversine(cells, TRACTS)
    expected = cells["cell"][(distance.min(axis=1) <= 3) & wanted[distance.argmin(axis=1)]]
    assert sorted(grid.cover(TRACTS, wanted, 7, 3, "mi")["cell"]) == sorted(expected)


def test_the_shortlist_is_spread_out():
    found = fit_under("radius").sites("B", top=5, apart=6)
    distance = haversine(found.cells, found.shortlist)
    assert len(found.shortlist) == 5 and found.shortlist["rank"][0] == 1
    assert np.sort(haversine(found.shortlist, found.shortlist))[:, 1].min() >= 6
    assert (distance[: found.shortlist["rank"].max()].min(axis=1) < 6).all()


def test_what_was_left_unsaid_comes_from_the_chain_and_is_shown():
    truth = TRUTH | {"standard:log(checkouts)": 0.2}
    fit = fit_with(utility=SETTINGS["utility"] + " + standard:log(checkouts)", fixed=truth, radius=RADIUS)
    with pytest.warns(UserWarning, match="keeps its checkouts"):
        found = fit.what_if(
            open=[{"chain": "a", "cell": TIED}, {"chain": "A", "cell": TIED, "format": "club"}],
            rebrand={"stores": "s003", "chain": "B"},
            resize={"stores": "s004", "factor": 2},
        )
    told = found.assumptions.set_index(["store_id", "attribute"])
    of_a, of_b = STORES[STORES["chain"] == "A"], STORES[STORES["chain"] == "B"]
    assert float(told["value"]["new-1", "size"]) == pytest.approx(of_a["size"].median())
    assert told["source"]["new-1", "size"] == "median of 15 stores of A"
    assert told["value"]["new-2"][["owner", "standard"]].tolist() == ["A", "false"]
    assert told["value"]["s003"][["owner", "format", "standard"]].tolist() == ["B", "grocery", "true"]
    assert float(told["value"]["s003", "checkouts"]) == of_b["checkouts"].median()
    assert told["source"]["s003", "size"] == "kept as it was"


def test_a_distance_table_needs_the_new_stores_rows():
    def table(stores):
        minutes = pd.DataFrame(1.5 * haversine(TRACTS, stores), TRACTS["tract_id"], stores["store_id"])
        return minutes.stack().rename("distance").reset_index()

    fit, edited = fit_with(distances=table(STORES), nearest=4), edited_by_hand()
    with pytest.raises(InputError, match='none for the new store "new-1"'):
        fit.what_if(**CHANGES)
    with pytest.raises(InputError, match="none from tracts to cells"):
        fit.sites("A")
    after = fit.what_if(**CHANGES, distances=table(edited.tail(2))).stores.set_index("store_id")[
        "revenue_after"
    ]
    expected = fit.predict(edited, distances=table(edited))
    np.testing.assert_allclose(after[expected.index], expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "at least one of"),
        ({"close": "s0100"}, 'no store "s0100". Did you mean'),
        ({"close": {"chain": "A", "format": "club"}}, "No store of the model has chain A and format club"),
        ({"close": {"format": ["club", "grocery"]}}, "closes every store"),
        (
            {"close": "s004", "resize": {"stores": {"chain": "A"}, "size": 1}},
            "s004 is both closed and resized",
        ),
        ({"open": {"chain": "AA", "cell": TIED}}, 'Did you mean "A".*like'),
        ({"open": {"chain": "A", "cell": TIED, "format": "clubs"}}, 'Did you mean "club"'),
        ({"open": {"chain": "A", "cell": TIED, "store_id": "s004"}}, "already a store"),
        ({"open": {"chain": "A", "cell": "xyz"}}, "not an H3 cell"),
        ({"open": {"chain": "A", "lat": 41}}, "either lat and lon"),
        ({"open": {"chain": "A", "cell": TIED, "columns": {"checkouts": "5"}}}, "should be a number"),
    ],
)
def test_a_faulty_scenario_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        fit_under("radius").what_if(**changes)


@pytest.mark.parametrize(
    ("store", "message"),
    [
        ({"lon": 92.6}, "sells nothing"),
        ({"size": 45}, "Check its unit"),
        ({"owner": "AA"}, "taken to be a new firm"),
        ({"columns": {"checkouts": 5}}, "does not use checkouts"),
    ],
)
def test_a_doubtful_opening_gets_a_warning(store, message):
    with pytest.warns(UserWarning, match=message):
        fit_under("radius").what_if(open={"chain": "A", "lat": 41.3, "lon": -92.6} | store)


def test_too_many_cells_or_pairs_are_refused(monkeypatch):
    with pytest.raises(InputError, match=r"cells or so to rank.*Lower resolution"):
        fit_under("radius").sites("A", resolution=12)
    monkeypatch.setattr(limits, "SITE_PAIRS", 1000)
    with pytest.raises(InputError, match="pairs of a cell and a tract"):
        fit_under("radius").sites("A")
