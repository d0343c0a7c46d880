"""Multi-category demand and its derivatives, against shoppers simulated one by one in plain NumPy."""

from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from simulated_households import simulate_sample

from tradearea.cython_ext import kernel_threads
from tradearea.errors import InputError
from tradearea.estimation.multi_category.calibration import (
    calibrate,
    observed_spend,
    paper_categories,
    preset,
)
from tradearea.estimation.multi_category.demand import FIXED_DRAWS, Demand
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.predictions import predictions
from tradearea.estimation.multi_category.published import published
from tradearea.estimation.multi_category.shoppers import simulate_choices

VARIANT, COPIES, STEP = Variant(interactions=((0, 1),)), 200, 0.08


class Crowd:
    """Copies of each household, each with its own tastes and logit shocks."""

    def __init__(self, sample, p):
        rng, who = np.random.default_rng(0), np.tile(np.arange(len(sample.store)), COPIES)
        n, store, distance = len(who), sample.store[who, 0], sample.distance[who, 0]
        self.chain, self.price, self.curvature = sample.store_chain[store], sample.price[who, 0], p.curvature
        known = p.beta_household * sample.household_size[who] + sample.time[who, 0] @ p.beta_time
        taste = (known[:, None] + p.beta_area * sample.log_area[store])[..., None]
        for sigma, shape in zip(p.sigma, [(n, 1, 1), (n, 1, 1), (n, 1, 2), self.price.shape], strict=True):
            taste = taste + sigma * rng.normal(size=shape)
        self.mu = p.xi[self.chain] + p.beta0 * taste
        self.alpha = (p.alpha[0] + p.alpha[1] / sample.income_per_head[who]) * rng.rayleigh(size=n)
        self.pairs = np.array(list(combinations_with_replacement(range(store.shape[1]), 2)))
        two = self.pairs[:, 0] != self.pairs[:, 1]
        trip = 2 * distance[:, self.pairs[:, 0]] + 2 * distance[:, self.pairs[:, 1]] * two
        stop, travel = rng.normal(p.gamma[::2, None, None], p.gamma[1::2, None, None], (2, n, 1))
        self.rest = rng.gumbel(size=trip.shape) - stop * two - travel * trip
        self.shape = p.xi.shape

    def best(self, a):
        value, quantity = np.zeros(a.shape[:-1]), np.zeros(a.shape)
        for bought in list(product([0, 1], repeat=2))[1:]:
            q = (a.reshape(-1, 2) @ np.linalg.pinv(self.curvature * np.outer(bought, bought))).reshape(
                a.shape
            )
            w = (a[..., 0] * q[..., 0] + a[..., 1] * q[..., 1]) / 2
            better = (w > value) & (q[..., 0] >= 0) & (q[..., 1] >= 0)
            value, quantity = np.where(better, w, value), np.where(better[..., None], q * bought, quantity)
        return value, quantity

    def shop(self, shift=0.0, places=None):
        """Each shopper's quantity of each product, and the place of each category, which `places` can fix."""
        added = np.broadcast_to(shift, np.prod(self.shape)).reshape(self.shape)[self.chain]
        net, rows = (
            self.mu - self.alpha[:, None, None] * (self.price + added),
            np.arange(len(self.mu))[:, None],
        )
        if places is None:
            value = self.best(np.maximum(net[:, self.pairs[:, 0]], net[:, self.pairs[:, 1]]))[0]
            stops = self.pairs[(value + self.rest).argmax(axis=1)]
            places = np.take_along_axis(stops, net[rows, stops].argmax(axis=1), axis=1)
        bought = np.zeros((len(net), *self.shape))
        bought[rows, self.chain[rows, places], [0, 1]] = self.best(net[rows, places, [0, 1]])[1]
        return bought.reshape(len(net), -1), places


@pytest.fixture(scope="module")
def market():
    sample, truth = simulate_sample(households=750, weeks=1, stores=3, categories=2, chains=2)
    curvature = truth.curvature + 3.0 * (1 - np.eye(2))
    # Two stops are made common, so that many categories move between stores.
    truth = replace(
        truth, curvature=curvature, gamma=np.array([-2.0, 2.0, 0.1, 0.1]), xi=truth.xi + np.array([0, 2])
    )
    response = Demand(sample, truth, VARIANT, draws=COPIES).respond(shoppers=True, held=True)
    return sample, truth, Crowd(sample, truth), response


def assert_near(ours, each):
    """Within four standard errors of the shoppers' mean, with the same error allowed for our draws."""
    error = np.sqrt(2 / len(each)) * each.std(axis=0)
    assert (np.abs(ours - each.mean(axis=0)) <= 4 * error + 1e-12).all(), (ours, each.mean(axis=0), error)
    return error


def test_quantities_and_buyers_are_those_of_simulated_shoppers(market):
    sample, truth, crowd, response = market
    bought, places = crowd.shop()
    assert_near(response.quantity.sum(axis=0), bought)
    assert_near(response.shoppers.sum(axis=0), bought > 0)
    [part] = predictions(sample, truth, VARIANT, draws=COPIES)
    at_chain = sample.store_chain[sample.store][..., None] == np.arange(2)
    for ours, theirs in ((part.quantity, bought), (part.bought, bought > 0)):
        assert_near(np.einsum("ntjk,ntjf->fk", ours, at_chain).ravel() / 750, theirs)
    stores_used = np.where(bought.reshape(-1, 2, 2).any(axis=1), places, np.nan)
    low, high = np.fmin.reduce(stores_used, axis=1), np.fmax.reduce(stores_used, axis=1)
    recorded = (high * (high + 1) / 2 + low)[:, None] == np.arange(6)
    assert_near(part.probability.mean(axis=(0, 1)), recorded)


@pytest.mark.parametrize("moved", [0, 3])
def test_price_derivatives_are_those_of_simulated_shoppers(market, moved):
    sample, truth, crowd, response = market
    step = STEP * np.eye(4)[moved]
    (up, _), (down, _), (_, places) = crowd.shop(step), crowd.shop(-step), crowd.shop()
    error = assert_near(response.slopes.sum(axis=0)[moved], (up - down) / (2 * STEP))
    assert_near(response.shopper_slopes.sum(axis=0)[moved], (1.0 * (up > 0) - (down > 0)) / (2 * STEP))
    held = crowd.shop(step, places)[0] - crowd.shop(-step, places)[0]
    assert_near(response.held_slopes[moved], held / (2 * STEP))

    # At fixed draws a tiny step moves no category between stores, and misses by far more than is allowed above.
    def at_fixed_draws(change):
        price = sample.price + change.reshape(2, 2)[sample.store_chain[sample.store]]
        [part] = predictions(replace(sample, price=price), truth, VARIANT, draws=10)
        return part.quantity[..., moved % 2][sample.store_chain[sample.store] == moved // 2].sum() / 750

    naive = (at_fixed_draws(1e-8 * step) - at_fixed_draws(-1e-8 * step)) / (2e-8 * STEP)
    assert naive - response.slopes.sum(axis=0)[moved, moved] > 12 * error[moved]
    sharp = Demand(sample, truth, VARIANT, draws=10, smoothing=FIXED_DRAWS).respond()
    assert sharp.slopes.sum(axis=0)[moved, moved] == pytest.approx(naive, rel=1e-3)


def test_surplus_falls_by_the_quantity_bought_whatever_the_threads():
    sample, truth = simulate_sample(households=500, weeks=2, stores=5, categories=4, chains=3)
    demand, step = Demand(sample, truth, Variant()), np.tile([0, 1e-5, 0, 0], 3)
    with kernel_threads(1):
        alone = demand.respond()
    with kernel_threads(3):
        np.testing.assert_array_equal(demand.respond().slopes, alone.slopes)
    fall = demand.respond(-step).surplus - demand.respond(step).surplus
    assert fall == pytest.approx(2 * sample.spend_unit * alone.quantity.sum(axis=0) @ step, rel=1e-3)


def test_calibration_matches_observed_spend_and_finds_the_true_xi():
    sample, truth = simulate_sample(households=3000, weeks=1, stores=5, categories=3, chains=3)
    sample = replace(sample, observed=simulate_choices(sample, truth, Variant(), seed=1))
    found = calibrate(sample, replace(truth, xi=0 * truth.xi), Variant())
    spend = Demand(sample, found, Variant()).respond().spend.sum(axis=0)
    np.testing.assert_allclose(spend, observed_spend(sample).ravel(), rtol=2e-4)
    # Tastes have a standard deviation of about 1.6 beta0.
    assert np.abs((found.xi - truth.xi) / truth.beta0).max() < 0.3


def test_the_preset_follows_the_users_names_and_order():
    sample, _ = simulate_sample(households=200, weeks=1, stores=4, categories=3, chains=2)
    sample = replace(sample, categories=["Wine", "Dry", "Meat"])
    found, whole = preset(sample, {"wine": "Drink"}, np.ones((2, 3))), published(2)
    np.testing.assert_allclose(found.curvature, [[3.802, 1.742, 0], [1.742, 10.536, 0], [0, 0, 8.901]])
    assert found.beta0[-1] == 1
    np.testing.assert_allclose(
        np.outer(found.beta0, found.sigma), np.outer(whole.beta0[[2, 3, 6]], whole.sigma)
    )
    with pytest.raises(InputError, match='Say which "Wine" is'):
        paper_categories(sample.categories)
    with pytest.raises(InputError, match="both stand for dry"):
        paper_categories(sample.categories, {"Wine": "dry"})
