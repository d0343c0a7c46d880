"""The multi-category model's samples and measures of fit, against plain counts of simulated shoppers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulated_households import simulate_sample

from tradearea.errors import InputError
from tradearea.estimation.multi_category.assembly import Records, assemble, in_one_week
from tradearea.estimation.multi_category.goodness import goodness
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.sample import time_dummies
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.simulation.households import interactions_among


def records():
    """Four households see stores a, b and c of the chains A, B and C for a week. The last is held out."""
    homes, week = ["h1", "h2", "h3", "h4"], {"wave": 1}
    households = pd.DataFrame({"household_id": homes, "sample": ["estimation"] * 3 + ["validation"]})
    stores = pd.DataFrame(
        {"store_id": list("abc"), "chain": list("ABC"), "size": 1e4, "distance": [1.0, 2, 3]}
    )
    options = households[["household_id"]].merge(stores, how="cross").assign(lat=50.0, lon=0.0, **week)
    options["stop"] = [1, 0, 0, 0, 1, 0, 2, 0, 1, 0, 0, 1]
    prices = options[["household_id", "wave", "chain"]].assign(category="milk", price=np.tile([1.0, 2, 4], 4))
    bought = pd.DataFrame({"household_id": homes, "store_id": list("abcc"), "spend": 8.0, "category": "milk"})
    return Records(
        households.assign(household_size=2.0, income=400.0, cars=0.0),
        households[["household_id"]].assign(week=pd.Timestamp("2024-01-01"), **week),
        options,
        prices,
        bought.assign(**week),
    )


def test_a_store_without_a_size_leaves_the_sets_and_takes_its_visitors_with_it():
    given = records()
    given.options.loc[given.options["store_id"] == "b", "size"] = np.nan
    found = assemble(given, ["milk"], 10.0, 0.5)
    sample = found.estimation
    assert found.set_aside.to_dict() == {"h2": "a visit to a store with no size"}
    assert list(found.dropped_stores["store_id"]) == ["b"]
    assert sample.chains == found.validation.chains == ["A", "C"]
    assert_array_equal(sample.distance[:, 0], [[1, 3], [1, 3]])
    assert_array_equal(sample.observed.stops[:, 0], [[0, -1], [0, 1]])
    assert_array_equal(sample.observed.place.ravel(), [0, 1])
    assert_allclose(sample.observed.quantity.ravel(), [8 / 10, 8 / 40])


def test_a_chain_that_only_the_validation_sample_visits_has_no_effect_to_predict_with():
    given = records()
    given.households.loc[2, "income"] = np.nan
    found = assemble(given, ["milk"], 10.0, 0.5)
    assert found.set_aside["h3"] == "no income"
    assert "no one in the estimation sample" in found.set_aside["h4"]
    assert found.estimation.chains == ["A", "B"]
    assert found.validation is None


def test_losing_many_households_stops_the_run_and_names_the_chain():
    given = records()
    with pytest.raises(InputError, match=r"(?s)2 of 4 sampled households.*no price.*look at C"):
        assemble(replace(given, prices=given.prices.query("chain != 'C'")), ["milk"], 10.0, 1 / 3)


def test_the_last_digits_of_a_sum_do_not_reach_the_sample():
    rng, given = np.random.default_rng(0), records()
    for frame, column in ((given.prices, "price"), (given.bought, "spend"), (given.households, "income")):
        frame[column] *= rng.lognormal(0, 0.1, len(frame))
    one = assemble(given, ["milk"], 10.0, 0.5).estimation
    for frame, column in ((given.prices, "price"), (given.bought, "spend"), (given.households, "income")):
        frame[column] *= 1 + 4e-16 * rng.choice([-1, 1], len(frame))
    other = assemble(given, ["milk"], 10.0, 0.5).estimation
    assert_array_equal(one.price, other.price)
    assert_array_equal(one.income_per_head, other.income_per_head)
    assert_array_equal(one.observed.quantity, other.observed.quantity)


def test_empty_weeks_are_taken_to_be_seen_as_often_as_other_things_are_bought():
    given = records()
    assert assemble(given, ["milk"], 10.0, 0.5).estimation.unseen == 1
    bought = pd.concat([given.bought, given.bought[:1].assign(category="bags")])
    assert assemble(replace(given, bought=bought), ["milk"], 10.0, 0.5).estimation.unseen == pytest.approx(
        2 / 3
    )


def test_a_week_in_which_a_chain_has_no_price_cannot_be_priced():
    given = records()
    fitted = assemble(given, ["milk"], 10.0, 0.5).estimation
    with pytest.raises(InputError, match="2024-01-01, the index lacks a price at C"):
        in_one_week(replace(given, prices=given.prices.query("chain != 'C'")), fitted)


@given(st.lists(st.integers(0, 200), min_size=1, max_size=12))
def test_time_effects_can_always_be_told_from_a_constant_and_each_other(weeks):
    mondays = np.datetime64("2022-01-03") + 7 * np.array(weeks)[:, None]
    terms, values = time_dummies(mondays)
    assert np.linalg.matrix_rank(np.c_[np.ones(len(weeks)), values[:, 0]]) == len(terms) + 1
    assert_array_equal(time_dummies(mondays[-1:], terms)[1], values[-1:])


@pytest.fixture(scope="module")
def shoppers():
    sample, truth = simulate_sample(3000, 2, 5, 4, 3, seed=0)
    variant = Variant(interactions_among(sample.categories))
    return replace(sample, observed=simulate_choices(sample, truth, variant, 0)), truth, variant


def test_the_observed_side_of_the_fit_is_a_plain_count(shoppers):
    sample, seen = shoppers[0], shoppers[0].observed
    found = goodness(*shoppers, unit="mi", draws=1)
    spend, pairs, miles = np.zeros((3, 4)), np.zeros((3, 3)), []
    for i, t in np.ndindex(3000, 2):
        chain, stops = sample.store_chain[sample.store[i, t]], sorted(set(seen.place[i, t]) - {-1})
        if not stops:
            continue
        pairs[min(chain[stops]), max(chain[stops])] += 1
        miles.append(2 * sample.distance[i, t, stops].sum() / 1.609344)
        for k, j in enumerate(seen.place[i, t]):
            spend[chain[j], k] += (j >= 0) * 10 * seen.quantity[i, t, k] * sample.price[i, t, j, k]
    assert_allclose(found.cells["observed_spend"], spend.ravel())
    assert_allclose(found.chains["observed_revenue_share"], spend.sum(axis=1) / spend.sum())
    assert_allclose(found.pairs["observed"], pairs[np.triu_indices(3)] / len(miles))
    assert_allclose(
        found.distances["observed"], np.histogram(miles, [*found.distances["low"], 1e9])[0] / len(miles)
    )


def test_the_truth_fits_within_sampling_error_and_other_parameters_do_not(shoppers):
    sample, truth, variant = shoppers

    def worst(parameters):
        found = goodness(sample, parameters, variant, draws=4)
        shares = pd.concat([found.pairs, found.distances])
        assert shares["predicted"].sum() == pytest.approx(2)
        # As if a household's two weeks were one, which overstates the error.
        error = np.sqrt(shares["observed"] * (1 - shares["observed"]) / 3000).clip(lower=1e-3)
        return ((shares["observed"] - shares["predicted"]).abs() / error).max()

    assert worst(truth) < 3.5
    assert worst(replace(truth, gamma=truth.gamma * [1, 1, 2, 1])) > 3.5
