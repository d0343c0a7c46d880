"""The multi-category kernels against enumeration, numerical derivatives and simulated shoppers."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from simulated_households import simulate_sample

from tradearea.cython_ext import kernel_threads, multi_category
from tradearea.estimation.multi_category.draws import make_draws
from tradearea.estimation.multi_category.moments import BAND, Moments
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.shoppers import choices_at, simulate_choices
from tradearea.estimation.multi_category.simulation.households import interactions_among
from tradearea.estimation.multi_category.tastes import choice_places

VARIANTS = {
    "baseline": {},
    "triangle": {"route": "triangle"},
    "individual": {"individual_interactions": True},
    "separable": {"separable": True},
    "slides": {"slides": True},
    "all visits": {"all_visits": True},
    "shared effect": {"shared_effects": (("Both", (0, 2)),)},
}


def sparse_curvature(k, rng):
    """Substitutes and complements, in blocks of any size, and sometimes close to singular."""
    off = np.triu(rng.normal(size=(k, k)) * (rng.random((k, k)) < rng.uniform(0.1, 0.8)), 1)
    off += off.T
    off *= rng.uniform(0.2, 0.995) / max(-np.linalg.eigvalsh(off)[0], 1e-9)
    scale = rng.lognormal(0, 1, k)
    return (np.eye(k) + off) * np.outer(scale, scale)


def enumerated(net, curvature):
    """The best of the stationary points that are feasible, over every set of categories bought."""
    value, best = np.zeros(len(net)), np.zeros(net.shape)
    for bought in map(np.flatnonzero, product([0, 1], repeat=net.shape[1])):
        q = np.zeros(net.shape)
        q[:, bought] = np.linalg.solve(curvature[np.ix_(bought, bought)], net[:, bought].T).T
        w = (q * (net - q @ curvature / 2)).sum(axis=1)
        better = (q >= 0).all(axis=1) & (w > value)
        value[better], best[better] = w[better], q[better]
    return value, best


@pytest.mark.parametrize("k", range(1, 9))
def test_demand_is_the_best_of_all_constraint_sets(k):
    rng = np.random.default_rng(k)
    for _ in range(10):
        curvature, net = sparse_curvature(k, rng), rng.normal(0.3, 1, (50, k))
        net[rng.random(net.shape) < 0.05] = 0
        # One household, with a week for each row and a single store.
        zeros, choice, quantity = np.zeros((1, 50, 1)), np.empty((1, 50), np.int32), np.empty((1, 50, k))
        places = zeros, zeros, np.ones((1, 50), np.int32), zeros[..., 0]
        multi_category.choose(
            net[None, :, None], curvature[None], np.zeros((1, 3)), *places, choice, quantity
        )
        np.testing.assert_allclose(quantity[0], enumerated(net, curvature)[1], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("k", range(1, 9))
def test_a_shopper_takes_the_choice_at_their_quantile_and_its_best_quantities(k):
    rng, n, weeks, places = np.random.default_rng(100 + k), 8, 20, 5
    first, second = choice_places(places)
    curvature = np.array([sparse_curvature(k, rng) for _ in range(n)])
    net, cost = rng.normal(0, 1, (n, weeks, places, k)), rng.random((n, 3))
    route, distance = rng.random((n, weeks, len(first))), rng.random((n, weeks, places))
    counts, uniform = rng.integers(1, places + 1, (n, weeks), np.int32), rng.random((n, weeks))
    choice, quantity = np.empty((n, weeks), np.int32), np.empty((n, weeks, k))
    multi_category.choose(net, curvature, cost, route, distance, counts, uniform, choice, quantity)
    for i in range(n):
        w, q = enumerated(np.maximum(net[i][:, first], net[i][:, second]).reshape(-1, k), curvature[i])
        stop = cost[i, 0] + cost[i, 2] * distance[i][:, first] * distance[i][:, second]
        value = w.reshape(weeks, -1) - (first != second) * stop - cost[i, 1] * route[i]
        value[second >= counts[i][:, None]] = -np.inf
        below = np.exp(value - value.max(axis=1, keepdims=True)).cumsum(axis=1)
        expected = (below / below[:, -1:] < uniform[i][:, None]).sum(axis=1)
        np.testing.assert_array_equal(choice[i], expected)
        chosen = q.reshape(weeks, -1, k)[np.arange(weeks), expected]
        np.testing.assert_allclose(quantity[i], chosen, rtol=1e-8, atol=1e-9)


def model(name, households, categories=4, weeks=3, band=BAND, chains=3, dense=False):
    """Choice sets differ in length and order between weeks, no parameter is zero, and many weeks buy nothing."""
    sample, truth = simulate_sample(households, weeks, stores=5, categories=categories, chains=chains)
    rng = np.random.default_rng(1)
    order = rng.random(sample.store.shape).argsort(axis=2)
    store, distance = (np.take_along_axis(each, order, 2) for each in (sample.store, sample.distance))
    store[np.arange(5) >= rng.choice([1, 3, 4, 5, 5, 5], (households, weeks, 1))] = -1
    price = np.take_along_axis(sample.price, order[..., None], 2)
    sample = replace(sample, store=store, distance=distance, price=price, unseen=0.8)
    pairs = tuple(combinations(range(categories), 2)) if dense else interactions_among(sample.categories)
    truth = replace(
        truth,
        curvature=truth.curvature + dense * 0.1 * (1 - np.eye(categories)),
        xi=truth.xi - 1.5 * truth.beta0,
        by_category=np.outer([0.03, 0.5, 0.001, 1.2], truth.beta0),
        gamma=truth.gamma * [0.2, 0.1, 1, 0.5],
        further_costs=np.array([0.02, -0.1]),
        interaction_spread=np.array([0.2, -0.3, 0.4]),
    )
    variant = Variant(pairs, **VARIANTS[name])
    moments = Moments(sample, variant, simulate_choices(sample, truth, variant, seed=2), band)
    return moments, moments.layout.pack(truth)


def assert_derivatives_are_numerical(moments, values):
    draws = [make_draws(moments.sample, 3, number) for number in range(2)]
    expected, jacobian = moments.linearise(values, draws, thin=0)
    np.testing.assert_array_equal(expected, moments.expect(values, draws))
    numerical = np.column_stack(
        [
            (moments.expect(values + step, draws) - moments.expect(values - step, draws)).mean(axis=0) / 2e-7
            for step in 1e-7 * np.eye(len(values))
        ]
    )
    # A chain may be in no household's choice set.
    assert numerical.any(axis=0)[moments.layout.group != "xi"].all()
    # Single precision errs in proportion to the largest terms of a moment.
    error = np.abs(jacobian - numerical) / (np.abs(numerical).max(axis=1, keepdims=True) + 1e-9)
    row, column = np.unravel_index(error.argmax(), error.shape)
    assert error.max() < 1e-4, (moments.names[row], moments.layout.names[column])


@pytest.mark.parametrize("name", VARIANTS)
def test_derivatives_equal_numerical_ones(name):
    assert_derivatives_are_numerical(*model(name, 30))


@pytest.mark.parametrize(
    "shape",
    [
        {"categories": 8, "chains": 9},
        {"categories": 6, "dense": True, "weeks": 2},
        {"categories": 2, "weeks": 1},
        # With one category, two stops are never recorded.
        {"categories": 1, "weeks": 1, "name": "all visits"},
    ],
    ids=["the paper's blocks", "one large block", "one week", "one category and week"],
)
def test_derivatives_hold_in_other_shapes(shape):
    assert_derivatives_are_numerical(*model(**{"name": "individual", "households": 20} | shape))


def test_derivatives_hold_where_a_households_interactions_are_scaled_down():
    moments, values = model("individual", 30)
    values[moments.layout.names.index("sigma_interaction")] = 4
    assert_derivatives_are_numerical(moments, values)


def test_sampling_unlikely_choices_barely_moves_the_derivatives():
    moments, values = model("baseline", 500)
    draws = [make_draws(moments.sample, 3)]
    exact, sampled = moments.linearise(values, draws, thin=0)[1], moments.linearise(values, draws)[1]
    error = np.linalg.norm(sampled - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert 0 < error.max() < 0.02


@pytest.mark.parametrize("name", VARIANTS)
def test_expected_moments_are_the_mean_over_simulated_shoppers(name):
    """With the same tastes on both sides and next to no smoothing, only the logit shocks are left as error."""
    moments, values = model(name, 300, band=1e-9)
    sample, truth, rng = moments.sample, moments.layout.unpack(values), np.random.default_rng(4)
    draws, means = make_draws(sample, 3), []
    for _ in range(100):
        again = replace(
            draws,
            **{key: rng.random(getattr(draws, key).shape) for key in ("uniform", "later_uniform", "missing")},
        )
        choices = choices_at(sample, truth, moments.variant, again, moments.route)
        means.append(moments.observe(choices).mean(axis=0))
    error = np.mean(means, axis=0) - moments.expect(values, [draws]).mean(axis=0)
    # Some 120 moments: one in a hundred seeds would exceed four standard errors.
    assert (np.abs(error) < 4 * np.std(means, axis=0, ddof=1) / np.sqrt(len(means)) + 1e-7).all()


def test_a_stop_that_buys_nothing_leaves_no_trace_in_the_moments():
    moments, values = model("individual", 200)
    made = simulate_choices(moments.sample, moments.layout.unpack(values), moments.variant, 0)
    stops = made.recorded_stops()
    assert (stops != made.stops).any(axis=2).mean() > 0.02
    stops[..., 0] = np.maximum(stops[..., 0], 0)
    every = Moments(moments.sample, replace(moments.variant, all_visits=True), made)
    np.testing.assert_allclose(moments.observe(made), every.observe(replace(made, stops=stops)))


def test_results_do_not_depend_on_the_number_of_threads():
    moments, values = model("individual", 101)
    draws, results = [make_draws(moments.sample, 3)], []
    for count in (1, 2, 5):
        with kernel_threads(count):
            results.append(moments.linearise(values, draws))
    for expected, jacobian in results[1:]:
        np.testing.assert_array_equal(expected, results[0][0])
        np.testing.assert_array_equal(jacobian, results[0][1])
