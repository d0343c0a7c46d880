"""The compiled basket likelihood, its quadrature and the simulator, against the enumeration of every basket."""

from dataclasses import replace
from itertools import product

import numpy as np
import plain_baskets as plain
import pytest
from scipy.special import logsumexp, softmax
from simulated_households import THREE_STORES, simulate_weeks

from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket import sums as sums_module
from tradearea.estimation.basket.correction import correct
from tradearea.estimation.basket.objective import Adaptive, evaluate
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Options, Tastes
from tradearea.estimation.basket.quadrature import integrate, modes, place
from tradearea.estimation.basket.sample import listing_only
from tradearea.estimation.basket.simulation.households import choose_baskets

TRUTH = replace(THREE_STORES, tau=0.2, phi=np.array([0, 0.4, -0.3]))
CORRECTIONS = list(product(["none", "pooled", "by_basket"], [False, True]))


def ragged(options, truth=TRUTH, n_weeks=13):
    """With missing prices, a chain out of reach, and households with no weeks, no purchase, or others every week."""
    rng = np.random.default_rng(0)
    sample, tastes = simulate_weeks(truth, options, 6, n_weeks, rng, travel=True)
    sample.price[rng.random(sample.price.shape) < 0.15] = np.nan
    sample.price[2, :, 0] = sample.price[3] = np.nan
    sample.distance[1, 0] = np.inf
    sample = choose_baskets(sample, truth, options, tastes, rng)
    sample.units[sample.household == 2] = 0
    kept = (rng.random(len(sample.week)) < 0.85) & (sample.household != 4)
    unlisted = (rng.random(len(kept)) < 0.5) | (sample.household == 3)
    rows = {name: getattr(sample, name)[kept] for name in ("household", "week", "units")}
    return replace(sample, **rows, unlisted=unlisted[kept])


def smaller(max_units):
    return TRUTH if max_units == 1 else replace(TRUTH, xi=TRUTH.xi[:2, :2] - 0.5)


def vector(p):
    tastes = [p.alpha, p.alpha_sd**2, p.shopping_cost, p.shopping_cost_sd**2]
    return np.r_[tastes, p.tau, p.xi.ravel(), p.phi]


def assert_equals_enumeration(sample, options, p, alphas, costs):
    n = len(sample.households)
    alpha, cost = np.meshgrid(np.array(alphas, float), np.array(costs, float), indexing="ij")
    found = Panel(sample, options).log_likelihood(p, np.tile(alphas, (n, 1)), np.tile(cost, (n, 1, 1)))
    wanted = [plain.log_likelihood(sample, options, p, i, alpha, cost) for i in range(n)]
    np.testing.assert_allclose(found, wanted, rtol=1e-11, atol=1e-9)


@pytest.mark.parametrize("max_units", [1, 3])
@pytest.mark.parametrize(("correction", "bought_only"), CORRECTIONS)
def test_product_formula_equals_enumeration(correction, bought_only, max_units):
    options, truth = Options("normal", correction, max_units, bought_only), smaller(max_units)
    sample = ragged(options, truth)
    assert len(plain.every_basket(sample, options)) == {1: 512, 3: 256}[max_units]
    assert_equals_enumeration(sample, options, truth, [-2, 0.5, 4, 60], [-30, -1, 3, 25])


@pytest.mark.parametrize(("shift", "cost"), [(900, 3), (900, 1800), (-900, -900), (0, -900), (-900, 3)])
@pytest.mark.parametrize("bought_only", [False, True])
def test_huge_utilities_neither_overflow_nor_vanish(shift, cost, bought_only):
    options = Options(max_units=2, bought_only=bought_only)
    p = replace(smaller(2), xi=smaller(2).xi + shift)
    assert_equals_enumeration(ragged(options, smaller(2)), options, p, [-1000, 1, 2000], [cost - 2, cost + 2])


def test_a_pair_that_is_not_sold_is_left_out():
    truth = replace(TRUTH, xi=np.where(np.eye(3) > 0, -np.inf, TRUTH.xi))
    assert_equals_enumeration(ragged(Options(), truth), Options(), truth, [1, 4], [0, 3])


def test_probabilities_of_the_512_baskets_sum_to_one():
    options = Options(correction="none")
    sample, _ = simulate_weeks(THREE_STORES, options, 512, 1, np.random.default_rng(0))
    panel = Panel(replace(sample, units=plain.every_basket(sample, options)), options)
    found = panel.log_likelihood(THREE_STORES, np.full((512, 1), 2.0), np.full((512, 1, 1), 1.0))
    assert np.exp(found).sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(("correction", "bought_only"), CORRECTIONS)
def test_correction_equals_counting(correction, bought_only):
    options = Options(correction=correction, bought_only=bought_only)
    sample = listing_only(ragged(options, n_weeks=60), [0, 2], [0, 1])
    found, baskets = correct(sample, options), plain.every_basket(sample, options)
    place_of = {basket.tobytes(): b for b, basket in enumerate(baskets.astype(np.int8))}
    for i in range(len(sample.households)):
        weight, own = np.r_[1, np.full(15, found.pooled[i])], found.household == i
        weight[[place_of[units.tobytes()] for units in found.units[own]]] = found.weight[own]
        np.testing.assert_allclose(weight, plain.weights(sample, options, baskets, i))
        chosen = [place_of[units.tobytes()] for units in sample.units[sample.household == i]]
        np.testing.assert_allclose(found.chosen[sample.household == i], weight[chosen])


@pytest.mark.parametrize(("distribution", "max_units"), [("normal", 1), ("lognormal", 1), ("lognormal", 3)])
@pytest.mark.parametrize(("correction", "bought_only"), CORRECTIONS)
def test_gradient_equals_numerical_derivatives(distribution, max_units, correction, bought_only):
    options, truth = Options(distribution, correction, max_units, bought_only), smaller(max_units)
    sample = ragged(options, truth)
    panel, x = Panel([sample, listing_only(sample, [1], [1, 0])], options), vector(truth)
    nodes = Adaptive(panel, 3).nodes(x + 0.1)
    numerical = [
        (evaluate(panel, nodes, x + h)[0] - evaluate(panel, nodes, x - h)[0]) / 2e-5
        for h in 1e-5 * np.eye(len(x))
    ]
    np.testing.assert_allclose(evaluate(panel, nodes, x)[1].sum(axis=0), numerical, rtol=1e-6, atol=1e-7)


def test_stacked_lists_add_their_log_likelihoods():
    sample, tastes = ragged(Options()), (np.full((6, 1), 3.0), np.full((6, 1, 1), 2.0))
    lists = [([0, 1], [0, 1]), ([2, 0], [2, 0])]
    apart = [
        Panel(listing_only(sample, k, r), Options()).log_likelihood(
            replace(TRUTH, xi=TRUTH.xi[k][:, r]), *tastes
        )
        for k, r in lists
    ]
    stacked = Panel([listing_only(sample, *each) for each in lists], Options())
    np.testing.assert_allclose(stacked.log_likelihood(TRUTH, *tastes), sum(apart), rtol=1e-12)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(sums_module, "_WORK_PER_THREAD", 1)
    sample, _ = simulate_weeks(TRUTH, Options(), 40, 20, np.random.default_rng(0), travel=True)
    panel, found = Panel(sample, Options()), []
    for threads in (1, 3):
        with kernel_threads(threads):
            found.append(Adaptive(panel, 5)(vector(TRUTH)))
    assert found[0][0] == found[1][0]
    np.testing.assert_array_equal(found[0][1], found[1][1])


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
@pytest.mark.parametrize(
    ("n_weeks", "sds"), [(208, (2, 1)), (2, (2, 1)), (30, (1e-4, 1)), (30, (2, 0)), (30, (0, 0))]
)
def test_quadrature_equals_a_fine_grid(distribution, n_weeks, sds):
    options = Options(distribution)
    p = replace(THREE_STORES, alpha_sd=sds[0], shopping_cost_sd=sds[1], xi=THREE_STORES.xi[:2, :2])
    sample, _ = simulate_weeks(p, options, 4, n_weeks, np.random.default_rng(1))
    sample.units[sample.household == 0] = 0
    panel, z = Panel(sample, options), np.linspace(-9, 9, 451)
    alpha, cost = p.alpha_at(z, distribution), p.shopping_cost + p.shopping_cost_sd * z
    terms = panel.log_likelihood(p, np.tile(alpha, (4, 1)), np.tile(cost, (4, len(z), 1)))
    terms += np.log((z[1] - z[0]) ** 2 / (2 * np.pi)) - np.add.outer(z**2, z**2) / 2
    weight = softmax(terms, axis=(1, 2))
    for n_nodes, error in ((7, 5e-3), (33, 1e-5)):
        found = integrate(panel, p, place(modes(panel, p), p, n_nodes))
        np.testing.assert_allclose(found.log_likelihood, logsumexp(terms, axis=(1, 2)), rtol=0, atol=error)
    tastes = found.tastes()
    np.testing.assert_allclose(
        (tastes.weight * tastes.alpha).sum(axis=1), weight.sum(axis=2) @ alpha, rtol=1e-4
    )
    np.testing.assert_allclose(
        (tastes.weight * tastes.shopping_cost).sum(axis=1), weight.sum(axis=1) @ cost, rtol=1e-4
    )


@pytest.mark.parametrize("max_units", [1, 3])
def test_simulated_frequencies_equal_enumeration(max_units):
    n, rng, options = 40_000, np.random.default_rng(0), Options(max_units=max_units)
    truth = replace(smaller(max_units), phi=np.zeros(1))
    sample, _ = simulate_weeks(truth, options, 1, 1, rng, travel=True)
    sample.price[0, 1, 1] = np.nan
    same = np.zeros(n, int)
    sample = replace(sample, household=same, week=same)
    tastes = Tastes(np.array([[3.0]]), np.array([[1.0]]), np.ones((1, 1)))
    units = choose_baskets(sample, truth, options, tastes, rng).units.reshape(n, -1)
    wanted = n * softmax(plain.utilities(sample, truth, plain.every_basket(sample, options), 0, 0, 3.0, 1.0))
    found = np.bincount(units @ (max_units + 1) ** np.arange(units.shape[1])[::-1], minlength=len(wanted))
    assert not found[wanted == 0].any()
    common = wanted > 5
    assert wanted[common].sum() > 0.99 * n
    # Pearson's statistic, within four standard deviations of its mean.
    statistic = ((found - wanted)[common] ** 2 / wanted[common]).sum()
    assert statistic < common.sum() + 4 * np.sqrt(2 * common.sum())
