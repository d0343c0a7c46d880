"""Store effects that match revenues, against a plain nested logit."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tradearea
from tradearea.estimation.revenue import matching
from tradearea.estimation.revenue.effects import Rematcher
from tradearea.estimation.revenue.matching import CAP, Matcher

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MARKET = tradearea.simulate_market(400, seed=2, noise=0.1)
SIMPLE = {"utility": "distance + chain", "nests": "format", "radius": 10, "match_revenues": True}
OBSERVED = MARKET.stores.set_index("store_id")["revenue"]


def fit(stores=MARKET.stores, **keys):
    return tradearea.fit(stores, MARKET.tracts, **SIMPLE | {"fixed": {"alpha": 0.2}} | keys)


@pytest.fixture(scope="module")
def matched():
    return fit()


def plain_revenues(fitted, stores, effects):
    value, (a, b) = (
        fitted.estimates["estimate"],
        (np.radians(t[["lat", "lon"]].to_numpy()) for t in (MARKET.tracts, stores)),
    )
    half = np.sin((a[:, None] - b) / 2) ** 2
    miles = (
        2
        * 6371.0088
        / 1.609344
        * np.arcsin(np.sqrt(half[..., 0] + np.outer(*np.cos([a[:, 0]]), np.cos(b[:, 0])) * half[..., 1]))
    )
    utility = value["distance"] * miles + value[[f"chain[{c}]" for c in stores["chain"]]].to_numpy() + effects
    top, bottom = np.zeros(miles.shape), np.ones(len(a))
    for nest, rows in stores.groupby("format").indices.items():
        mu = value[f"mu[{nest}]"]
        weight = np.exp(utility[:, rows] / mu) * (miles[:, rows] <= 10)
        total = weight.sum(axis=1)
        top[:, rows], bottom = weight * (np.maximum(total, 1e-300) ** (mu - 1))[:, None], bottom + total**mu
    return (value["alpha"] * MARKET.tracts.eval("population * income").to_numpy() / bottom) @ top


def test_the_effects_give_the_observed_revenues_in_a_plain_model(matched):
    effects = matched.store_effects.loc[OBSERVED.index]
    assert effects["matched"].all() and effects["effect"].std() > 0.1
    assert_allclose(plain_revenues(matched, MARKET.stores, effects["effect"].to_numpy()), OBSERVED, rtol=1e-7)
    assert_allclose(matched.flows().groupby("store_id")["revenue"].sum()[OBSERVED.index], OBSERVED, rtol=1e-7)


def test_matching_leaves_the_estimates_alone_and_a_screen_without_it_says_so(matched):
    plain = fit(match_revenues=False)
    pd.testing.assert_frame_equal(plain.estimates, matched.estimates)
    assert plain.store_effects is None
    assert "match_revenues = true" in plain.merger(["Alder", "Birch"]).note
    assert matched.merger(["Alder", "Birch"]).note is None
    assert_allclose(*(each.bootstrap(draws=3).draws["estimate"] for each in (plain, matched)))


@settings(max_examples=15)
@given(st.floats(0.02, 1), st.floats(0.02, 1), st.floats(0.02, 0.9), st.booleans())
def test_every_store_is_matched_or_short_at_its_cap(matched, mu, other_mu, alpha, as_if_large):
    demand, parameters = matched._fitted.demand.with_effects(None), matched._fitted.parameters.copy()
    parameters[-3:] = mu, other_mu, alpha
    matcher = Matcher.of_stores(demand, demand.market.stores["revenue"].to_numpy(), parameters)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matching, "_MANY_PAIRS", 0 if as_if_large else 10**9)
        match = matcher.solve(parameters)
    ratio = matcher.demand_at(match.values).revenues(parameters) @ matcher.members / matcher.target
    assert match.converged
    assert_allclose(ratio[match.matched], 1, rtol=1e-7)
    assert (ratio[~match.matched] < 1).all() and (match.values == matcher.caps)[~match.matched].all()


def test_a_wholesaler_is_named_and_the_rest_are_matched(matched):
    stores, values = MARKET.stores.copy(), matched.estimates["estimate"].to_dict()
    stores.loc[7, "revenue"] *= 1000
    with pytest.warns(UserWarning, match=f"1 store cannot be matched.*{stores['store_id'][7]}"):
        effects = fit(stores, fixed=values).store_effects
    assert list(effects.index[~effects["matched"]]) == [stores["store_id"][7]]
    assert effects["effect"].max() <= CAP


def test_borrowed_parameters_match_the_stores_that_have_revenues():
    stores = MARKET.stores.assign(
        revenue=MARKET.stores["revenue"].where(MARKET.stores["owner"] == "Alder") / 10
    )
    with pytest.warns(UserWarning, match="mean effect is -.*far from 0.*too low"):
        lent = tradearea.borrow(stores, MARKET.tracts, match_revenues=True)
    known, effects = stores.set_index("store_id")["revenue"].dropna(), lent.store_effects
    assert_allclose(lent.predict()[known.index], known, rtol=1e-7)
    others = effects.drop(known.index)
    assert (others["effect"] == 0).all() and set(others["not_matched_because"]) == {"no revenue"}


def test_a_borrower_does_not_inherit_the_lenders_matching(matched):
    assert tradearea.borrow(MARKET.stores, MARKET.tracts, matched).store_effects is None


def test_matching_needs_a_revenue():
    with pytest.raises(tradearea.InputError, match="no store in a choice set has a revenue"):
        tradearea.borrow(MARKET.stores.drop(columns="revenue"), MARKET.tracts, match_revenues=True)


def test_a_store_that_sells_nothing_is_matched_to_nothing():
    stores = MARKET.stores.assign(revenue=MARKET.stores["revenue"].mask(MARKET.stores.index == 3, 0.0))
    assert fit(stores, error="additive").predict()[stores["store_id"][3]] < 1e-3


def test_each_draw_of_the_parameters_is_matched_again(matched):
    fitted = matched._fitted
    moved = fitted.parameters * 1.1
    moved[-4:-1] = np.minimum(moved[-4:-1], 1)
    assert_allclose(Rematcher.of(fitted).at(moved).revenues(moved), fitted.revenues, rtol=1e-4)
    assert np.abs(fitted.demand.revenues(moved) / fitted.revenues - 1).max() > 0.05


def test_intervals_for_shares_narrow_when_revenues_are_matched(matched):
    def width(fitted):
        stores = fitted.intervals(["Alder", "Birch"], draws=39).stores
        return (stores["delta_upper"] - stores["delta_lower"]).median()

    assert width(matched) < width(fit(match_revenues=False)) / 2


def test_a_scenario_keeps_the_effects_and_gives_a_new_store_its_chains(matched):
    stores, effects = MARKET.stores, matched.store_effects["effect"]
    place = {"lat": stores["lat"][0] + 0.01, "lon": stores["lon"][0]}
    found = matched.what_if(
        close=[{"store_id": stores["store_id"][5]}], open=[{"chain": "Birch Foods", **place}]
    )
    own = effects[stores["store_id"][stores["chain"] == "Birch Foods"]].sort_values()
    usual = own.iloc[(len(own) - 1) // 2]
    after = pd.concat(
        [
            stores.drop(5),
            pd.DataFrame([place | {"store_id": "new-1", "chain": "Birch Foods", "format": "grocery"}]),
        ]
    )
    expected = plain_revenues(
        matched, after.reset_index(), effects.reindex(after["store_id"]).fillna(usual).to_numpy()
    )
    table = found.stores.set_index("store_id")
    assert_allclose(table["revenue_after"][after["store_id"]], expected, rtol=1e-7)
    assert_allclose(table["revenue_before"][OBSERVED.index], OBSERVED, rtol=1e-7)
    assert "store_effect" in set(found.assumptions["attribute"])


def test_a_site_scores_what_its_scenario_does(matched):
    best = matched.sites("Birch Foods", resolution=5).cells.iloc[0]
    stores = matched.what_if(open=[{"chain": "Birch Foods", "cell": best["cell"]}]).stores.set_index(
        "store_id"
    )
    assert best["revenue"] == pytest.approx(stores["revenue_after"]["new-1"])


def test_a_prediction_on_other_frames_keeps_each_stores_effect(matched):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(matched.predict(MARKET.stores[::-1])[OBSERVED.index], OBSERVED, rtol=1e-7)
