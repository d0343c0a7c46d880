import re

import numpy as np
import pandas as pd
import plain_model
import pytest
from manual import PAGES, blocks
from small_market import SETTINGS, plain, small_market

import tradearea
from tradearea import InputError

STORES, TRACTS = small_market()
MANUAL = PAGES["python-api"]


def fit(stores=STORES, tracts=TRACTS, **settings):
    return tradearea.fit(stores, tracts, **SETTINGS | settings)


@pytest.fixture(scope="module")
def result():
    return fit()


def test_predictions_on_new_data_reuse_the_centres_of_the_fit(result):
    stores = STORES[STORES["chain"] != "A"].assign(size=lambda table: 2 * table["size"])
    tracts = TRACTS.assign(income=1.5 * TRACTS["income"])
    oracle = plain(stores, tracts, centred_like=plain(STORES, TRACTS))
    predicted = result.predict(stores, tracts)
    assert predicted.index.tolist() == stores["store_id"].tolist()
    np.testing.assert_allclose(predicted, oracle.revenues(result.estimates["estimate"]), rtol=1e-10)
    assert result.predict(STORES, TRACTS).equals(result.predict())


def test_flows_are_the_shares_of_the_plain_model(result):
    flows = result.flows()
    shares = flows.pivot(index="tract_id", columns="store_id", values="share")
    shares = shares.reindex(index=TRACTS["tract_id"], columns=STORES["store_id"]).fillna(0)
    np.testing.assert_allclose(shares, plain(STORES, TRACTS).shares(result.estimates["estimate"]), rtol=1e-10)
    totals = flows.groupby(flows["store_id"].astype(str))["revenue"].sum()
    np.testing.assert_allclose(totals, result.predict(), rtol=1e-12)


def test_an_unknown_chain_or_nest_is_refused_in_a_prediction(result):
    with pytest.raises(InputError, match='no effect for chain "E"'):
        result.predict(STORES.replace({"chain": {"A": "E"}}))
    with pytest.raises(InputError, match='no nest "clubs"'):
        result.predict(STORES.replace({"format": {"club": "clubs"}}))


def test_a_new_chain_takes_the_pooled_effect_with_a_warning():
    stores = STORES.assign(chain=["X", "Y", *STORES["chain"][2:]])
    pooled = fit(stores, min_chain_stores=2)
    with pytest.warns(UserWarning, match=r"chain\[other\]: Z"):
        assert pooled.predict(stores.replace({"chain": {"X": "Z"}})).equals(pooled.predict())


@pytest.mark.parametrize(("fitted_as", "given_as"), [(int, bool), (bool, int), (str, bool), (bool, str)])
def test_a_column_may_not_change_its_kind_after_the_fit(fitted_as, given_as):
    big = STORES["size"] > 30_000
    result = fit(STORES.assign(big=big.astype(fitted_as)), utility="big:distance + log(size) + chain")
    with pytest.raises(InputError, match="was not when the model was fitted"):
        result.predict(STORES.assign(big=big.astype(given_as)))


@pytest.mark.parametrize("labels", [(2018, 2019), (2018.0, 2019.0), ("2019-9", "2019-10")])
def test_periods(result, labels):
    early, late = STORES.assign(period=labels[0]), STORES[:100].assign(period=labels[1])
    panel = pd.concat([late, early])
    assert fit(panel).statistics["n_stores"] == 100
    chosen = fit(panel, period=labels[0])
    assert chosen.estimates.equals(result.estimates)
    assert len(chosen.predict(panel)) == len(chosen.predict(tracts=TRACTS)) == 120
    assert len(chosen.predict(late)) == len(chosen.predict(late.drop(columns="period"))) == 100


def test_open_on_leaves_closed_stores_out():
    stores = STORES.assign(closed=["2019-06-01", "2019-06-02", *[None] * 118])
    assert fit(stores, open_on="2019-06-01").estimates.equals(fit(STORES[1:]).estimates)


def test_kilometres_and_a_distance_table_give_the_same_model(result):
    km = fit(distance_unit="km", radius=SETTINGS["radius"] * 1.609344)
    assert km.estimates["estimate"]["distance"] * 1.609344 == pytest.approx(
        result.estimates["estimate"]["distance"], rel=1e-4
    )
    seconds = pd.DataFrame(
        plain_model.haversine(TRACTS, STORES) * 120, TRACTS["tract_id"], STORES["store_id"]
    )
    timed = fit(distances=seconds.stack().reset_index(name="distance"), radius=SETTINGS["radius"] * 120)
    for other in (km, timed):
        np.testing.assert_allclose(other.predict(), result.predict(), rtol=1e-4)


def test_rows_set_aside_are_listed_and_leave_the_density_too():
    stores, tracts = STORES.copy(), TRACTS.copy()
    stores.loc[0, "lat"], tracts.loc[0, "population"], tracts.loc[1, "income"] = np.nan, 0, np.nan
    with pytest.warns(UserWarning, match="set aside") as caught:
        result = fit(stores, tracts, outside="log(density)")
    assert {warning.filename for warning in caught} == {__file__}
    assert result.set_aside.to_numpy().tolist() == [
        ["stores", "s000", "no location"],
        ["tracts", "t000", "no population"],
        ["tracts", "t001", "no income"],
    ]
    kept = TRACTS[2:].assign(density=plain_model.density(TRACTS[2:]))
    np.testing.assert_allclose(result.predict(), fit(STORES[1:], kept, outside="log(density)").predict())


def test_a_store_in_no_choice_set_is_reported(result):
    stores = pd.concat([STORES, STORES[:1].assign(store_id="remote", lat=40.0)])
    with pytest.warns(UserWarning, match="No tract's choice set has 1 store.*remote"):
        wider = fit(stores)
    assert wider.predict()["remote"] == 0
    assert wider.estimates.equals(result.estimates)


def test_the_callers_frames_are_left_alone():
    stores, tracts = STORES.assign(store_id=range(120)), TRACTS.copy()
    before = stores.copy()
    assert fit(stores, tracts).predict().index[:3].tolist() == ["0", "1", "10"]
    assert stores.equals(before)
    assert tracts.equals(TRACTS)


@pytest.mark.parametrize("utility", ["distance + log(size) + chain", SETTINGS["utility"]])
def test_the_summary_is_one_block_with_every_statistic(utility):
    result = fit(utility=utility, fixed={"alpha": 0.15})
    top, parameters = (table.as_text().splitlines() for table in result.summary().tables)
    assert len({len(line) for line in top + parameters}) == 1
    text = str(result.summary())
    assert " - " not in text
    assert re.search(r"Converged: +yes", text)
    assert re.search(rf"BIC: +{result.statistics['bic']:,.1f}", text)
    estimate, error, _ = result.estimates.loc["distance"]
    assert re.search(rf"distance +{estimate:.4f} +{error:.4f} +{estimate / error:.3f}", text)


def test_the_summary_shows_small_coefficients():
    result = fit(utility="distance + size + chain")
    assert f"{result.estimates['estimate']['size']:.2e}" in str(result.summary())


def test_a_fit_that_did_not_converge_says_so_everywhere():
    with pytest.warns(UserWarning, match="did not converge in 1 iteration"):
        result = fit(max_iterations=1)
    assert not result.converged
    assert "NOT CONVERGED" in repr(result)
    assert re.search(r"Converged: +NO", str(result.summary()))
    assert "did not converge" in str(result.summary())
    assert "did not converge" in result.summary()._repr_html_()


def test_names_stay_text_in_html():
    page = fit(STORES.replace({"chain": {"A": "<b>A&P"}})).summary()._repr_html_()
    assert "chain[&lt;b&gt;A&amp;P]" in page
    assert "<b>" not in page


def test_the_manual_lists_every_public_name(result):
    members = [name for name in dir(result) if not name.startswith("_")]
    assert [name for name in [*tradearea.__all__, *members] if not re.search(f"`{name}[`(]", MANUAL)] == []


def test_the_manuals_example_runs(capsys):
    (example,) = blocks("python-api", "python")
    names = {}
    exec(example, names)
    assert "Spatial Nested Logit Results" in capsys.readouterr().out
    assert 0 < names["gain"].sum() < names["before"][names["closing"]]
