"""Held-out validation: no leak, the same answer however it runs, and scores that plain NumPy agrees with."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares
from small_market import RADIUS, SETTINGS, TRUTH, plain, small_market

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.catchments import RINGS, catchment_features
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.held_out import hiding, predict
from tradearea.estimation.revenue.validation import validate
from tradearea.estimation.revenue.yardsticks import huff
from tradearea.spatial.cells import cells
from tradearea.spatial.folds import deal
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.loading import validated
from tradearea.study.revenue import RevenueModel
from tradearea.study.workers import Workers

FORMULAS = {key: value for key, value in SETTINGS.items() if key != "radius"}


def model_with(**keys):
    return validated(RevenueModel, FORMULAS | {"validation": {"folds": 3}} | keys)


@cache
def market():
    return Market.build(*small_market(), ChoiceRule(radius=RADIUS), "mi")


def with_stores(**columns):
    return replace(market(), stores=market().stores.assign(**columns))


def folds():
    return deal(market().stores, 3, None, 0).fold


def miles(a, b):
    (lat1, lon1), (lat2, lon2) = (np.radians(x[["lat", "lon"]].to_numpy().T) for x in (a, b))
    h = np.sin((lat1[:, None] - lat2) / 2) ** 2
    h += np.cos(lat1[:, None]) * np.cos(lat2) * np.sin((lon1[:, None] - lon2) / 2) ** 2
    return 2 * 6371.0088 / 1.609344 * np.arcsin(np.sqrt(h))


@cache
def baseline():
    return validate(market(), model_with(), workers=Workers(cores=1))


def of(result, method, fold):
    rows = result.predictions
    return rows[(rows["method"] == method) & (rows["fold"] == fold)].set_index("store_id")


def test_held_out_revenues_change_no_prediction_of_theirs():
    noise = np.random.default_rng(0).lognormal(2, 1, len(folds()))
    changed = validate(
        with_stores(revenue=market().stores["revenue"] * np.where(folds() == 1, noise, 1)), model_with()
    )
    for method in ("model", "chain_means", "huff", "boosted_trees"):
        assert of(changed, method, 1)["predicted"].equals(of(baseline(), method, 1)["predicted"])
        assert not np.allclose(of(changed, method, 2)["predicted"], of(baseline(), method, 2)["predicted"])


def test_a_fold_is_an_ordinary_fit_without_its_revenues():
    """Chain E is too small for an effect of its own only while fold 1 is held out."""
    chain = market().stores["chain"].copy()
    chain[np.r_[np.flatnonzero(folds() == 1)[:4], np.flatnonzero(folds() == 2)[:3]]] = "E"
    chain[np.flatnonzero(folds() == 3)[:3]] = "F"
    model, whole = model_with(min_chain_stores=5), with_stores(chain=chain)
    blanked = with_stores(chain=chain, revenue=whole.stores["revenue"].mask(folds() == 1))
    fitted = estimate(blanked, model)
    assert fitted.estimate.coding.pooled == ["E", "F"]
    found = of(validate(whole, model), "model", 1)["predicted"]
    assert found.to_numpy() == pytest.approx(fitted.revenues[folds() == 1], rel=1e-4)


def test_results_do_not_depend_on_cores():
    other = validate(market(), model_with(), workers=Workers(cores=24))
    pd.testing.assert_frame_equal(other.predictions, baseline().predictions, check_exact=True)
    pd.testing.assert_frame_equal(other.scores, baseline().scores, check_exact=True)


def test_scores_and_chain_means_agree_with_plain_arithmetic():
    rows, stores = baseline().predictions, market().stores
    for score in baseline().scores.itertuples():
        own = rows[(rows["method"] == score.method) & (pd.isna(score.fold) or rows["fold"] == score.fold)]
        error = np.log(own["observed"] / own["predicted"])
        assert score.n_stores == len(own)
        assert score.rmse == pytest.approx(np.sqrt(np.mean(error**2)))
        assert score.r2 == pytest.approx(1 - np.mean(error**2) / np.var(np.log(own["observed"])))
    means = np.log(stores["revenue"])[folds() != 2].groupby(stores["chain"]).mean()
    expected = np.exp(stores["chain"].map(means))[folds() == 2]
    assert of(baseline(), "chain_means", 2)["predicted"].to_numpy() == pytest.approx(expected.to_numpy())


def test_the_true_model_wins_and_the_leads_error_is_a_jackknifes():
    overall = baseline().scores[baseline().scores["fold"].isna()].set_index("method")
    assert overall["r2"].idxmax() == "model"
    assert overall["r2"].idxmin() == "chain_means"
    assert overall.loc["model", "rmse"] == pytest.approx(0.1, rel=0.2)
    rows = baseline().predictions
    wide = rows.pivot(
        index=["block", "store_id", "observed"], columns="method", values="residual"
    ).reset_index()

    def lead(part):
        return np.mean(part["model"] ** 2 - part["huff"] ** 2) / np.var(np.log(part["observed"]))

    without = [lead(wide[wide["block"] != block]) for block in wide["block"].unique()]
    assert overall.loc["huff", "r2_lead"] == pytest.approx(lead(wide))
    assert overall.loc["huff", "r2_lead_std_error"] == pytest.approx(
        np.sqrt((len(without) - 1) * np.var(without)), rel=0.15
    )


@pytest.mark.parametrize("sized", [True, False])
def test_huff_predicts_a_market_that_follows_huffs_own_model(sized):
    stores, tracts = market().stores, market().tracts
    distance = miles(tracts, stores)
    pull = (distance <= RADIUS) * (distance + 0.05 * market().pairs.distance.mean()) ** -2.0
    pull *= stores["size"].to_numpy() ** (0.8 if sized else 0)
    budget = 0.1 * tracts["population"] * (tracts["income"] if sized else 30_000)
    revenue = budget.to_numpy() @ (pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300))
    stores = stores.assign(revenue=revenue)
    # Stores with names of their own are pooled, and their sizes must still count.
    stores = stores.assign(chain=stores["store_id"]) if sized else stores.drop(columns="size")
    hidden = hiding(replace(market(), stores=stores), folds() == 1)
    fit = huff(hidden, RevenueModel(utility="distance"), np.zeros(len(stores), int))
    assert fit.converged
    assert fit.log_revenue == pytest.approx(np.log(revenue), abs=1e-3)


def test_catchment_totals_agree_with_all_distances():
    stores, tracts = market().stores, market().tracts
    features = catchment_features(market(), model_with(outside="age + region"), np.zeros(len(stores), int))
    to_tracts, to_stores = (
        miles(stores, tracts),
        miles(stores, stores) + np.diag(np.full(len(stores), np.inf)),
    )
    same = stores["chain"].to_numpy()[:, None] == stores["chain"].to_numpy()
    for ring in RINGS[:3]:
        radius = ring * np.median(market().pairs.distance)
        assert features[f"people {ring:g}"].to_numpy() == pytest.approx(
            (to_tracts <= radius) @ tracts["population"].to_numpy()
        )
        assert features[f"sisters {ring:g}"].tolist() == ((to_stores <= radius) & same).sum(axis=1).tolist()
    assert {"tract age", "tract region", "store size"} <= set(features)


def test_a_chain_and_a_nest_that_training_lacks_are_assumed_and_named():
    stores = market().stores
    local = (folds() == 1) & (stores["chain"] == "A")
    alone = (folds() == 2) & (stores["chain"] == "C")
    changed = with_stores(
        chain=stores["chain"].mask(local, "Local"), format=stores["format"].mask(alone, "new")
    )
    result = validate(changed, model_with())
    notes = result.scores[result.scores["method"] == "model"].set_index("fold")["note"]
    assert "chain[Local]" in notes[1]
    assert "mu[new]" in notes[2]
    assert pd.isna(notes[3])
    assert result.scores["r2"].notna().all()
    held_out = of(result, "model", 1)
    assert set(held_out.index[~held_out["chain_in_training"]]) == set(stores["store_id"][local])

    # Its effect is the mean over the training stores of its nest. Fit that again in plain NumPy.
    plain_model = plain(changed.stores, market().tracts)
    training = folds() != 1
    shares = changed.stores["chain"][training & (changed.stores["format"] == "grocery")].value_counts(
        normalize=True
    )

    def log_revenues(x):
        values = dict(zip([*TRUTH, "mu[new]"], x, strict=True))
        values["chain[Local]"] = sum(share * values[f"chain[{chain}]"] for chain, share in shares.items())
        return np.log(np.asarray(plain_model.revenues(values)))

    target = np.log(stores["revenue"].to_numpy())
    upper = [1 if name.startswith("mu") else np.inf for name in [*TRUTH, "mu[new]"]]
    best = least_squares(
        lambda x: (log_revenues(x) - target)[training], [*TRUTH.values(), 0.7], bounds=(-np.inf, upper)
    )
    assert np.log(held_out["predicted"].to_numpy()) == pytest.approx(
        log_revenues(best.x)[~training], abs=1e-3
    )


def test_a_column_of_0_and_1_that_training_lacks_is_left_out():
    hidden, kin = folds() == 1, np.zeros(len(folds()), int)
    changed = hiding(with_stores(flagship=(np.arange(len(kin)) == hidden.argmax()).astype(int)), hidden)
    fit = predict(changed, model_with(utility=FORMULAS["utility"] + " + flagship"), kin)
    assert fit.notes == ("No training store shows these, so their values are assumed: flagship.",)
    np.testing.assert_allclose(fit.log_revenue, predict(changed, model_with(), kin).log_revenue, atol=1e-6)


def test_an_additive_fold_takes_the_same_path_as_an_additive_fit():
    training, model = hiding(market(), folds() == 1), model_with(error="additive", max_iterations=3)
    fit = predict(training, model, np.zeros(len(folds()), int))
    np.testing.assert_allclose(fit.log_revenue, np.log(estimate(training, model).revenues), atol=1e-8)


def test_folds_that_do_not_converge_say_so_and_zeros_are_not_scored():
    revenue = market().stores["revenue"].mask(np.arange(len(folds())) < 2, 0)
    result = validate(with_stores(revenue=revenue), model_with(max_iterations=1, error="additive"))
    assert "model in fold 1" in result.warnings["folds_converged"]
    assert (result.scores["converged"] == (result.scores["method"] != "model")).all()
    assert result.scores["n_stores"].iloc[0] == len(revenue) - 2
    assert baseline().warnings == {}


@settings(max_examples=15)
@given(st.integers(2, 8), st.integers(0, 2**40), st.sampled_from([None, 6, 7]))
def test_folds_are_whole_blocks_of_about_equal_size(count, seed, resolution):
    stores = market().stores
    dealt = deal(stores, count, resolution, seed)
    assert (dealt.block == cells(stores, resolution or dealt.resolution)).all()
    assert pd.Series(dealt.fold).groupby(dealt.block).nunique().max() == 1
    sizes = np.bincount(dealt.fold)[1:]
    assert len(sizes) == count
    assert np.ptp(sizes) <= pd.Series(dealt.block).value_counts().max()
    assert (deal(stores, count, resolution, seed + 1).fold != dealt.fold).any()


def test_true_and_false_turn_validation_on_and_off():
    assert model_with(validation=True) == model_with(validation={}) == model_with(validation={"folds": 5})
    assert model_with(validation=False).validation is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"validation": {"folds": 1}}, "folds = 1"),
        ({"validation": {"fold": 3}}, 'Did you mean "folds"'),
        ({"validation": {"resolution": 0}}, "only 1 H3 block at resolution 0.*raise resolution"),
        ({"utility": "distance + log(revenue)"}, "uses revenue"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        validate(market(), model_with(**keys))


def test_too_few_stores_are_refused():
    few = with_stores(revenue=market().stores["revenue"].where(np.arange(len(folds())) % 9 == 0))
    with pytest.raises(InputError, match=r"fold leaves \d stores with revenue to fit"):
        validate(few, model_with(validation={"folds": 2}))
