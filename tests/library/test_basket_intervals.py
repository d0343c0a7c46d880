"""The bootstrap behind a ban's intervals, against a new fit to the resampled households."""

from dataclasses import replace

import numpy as np
import pytest
from plain_basket_panels import World

from tradearea.estimation.basket.estimate import fit
from tradearea.estimation.basket.objective import pack
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.pricing.ban import simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.basket.pricing.intervals import ban_intervals, resampled
from tradearea.estimation.basket.warnings import draw_warnings

N, WEEKS, OPTIONS = 80, 16, Options(correction="none", one_chain=True)
FIXED, COSTS = {"alpha_sd": 0}, np.ones(6)


def fitted(sample):
    found = fit(sample, OPTIONS, FIXED)
    return found, Demand(sample, OPTIONS, found.parameters, found.tastes)


@pytest.fixture(scope="module")
def market():
    sample = World(one_chain=True, alpha_sd=0).panel(N, WEEKS, 0)[0]
    found, demand = fitted(sample)
    draws = list(resampled(demand, Panel(sample, OPTIONS), found.sampling(), 9, seed=0))
    return found, simulate_ban(demand, None, COSTS), draws


def test_a_draw_is_close_to_a_new_fit_to_its_households(market):
    found, ban, draws = market
    sample, drawn = found.sample, np.random.default_rng(0).integers(N, size=N)
    again, demand = fitted(
        replace(sample, units=sample.units.reshape(N, WEEKS, 3, 2)[drawn].reshape(-1, 3, 2))
    )
    before, stepped, wanted = map(pack, (found.parameters, draws[0].parameters, again.parameters))
    assert np.linalg.norm(stepped - wanted) < 0.2 * np.linalg.norm(before - wanted)
    quick, full = simulate_ban(draws[0], None, COSTS, near=ban), simulate_ban(demand, None, COSTS)
    gap = np.linalg.norm(quick.free.prices - full.free.prices)
    assert gap < 0.2 * np.linalg.norm(ban.free.prices - full.free.prices)


def test_nine_draws_give_their_range_as_the_80_percent_interval(market):
    _, ban, draws = market
    found = ban_intervals(ban, iter(draws), 0.8)
    prices = np.array([simulate_ban(each, None, COSTS, near=ban).free.prices for each in draws])
    np.testing.assert_allclose(found.prices["price_before_low"], prices.min(axis=0))
    np.testing.assert_allclose(found.prices["price_before_high"], prices.max(axis=0))
    assert found.summary["loss_leader_probability"] == 0 and not draw_warnings(found.summary)
    assert "In 2 of the 9 resamples" in draw_warnings(found.summary | {"n_failed_draws": 2})[0]
    assert ban_intervals(ban, iter(draws[:2]), 0.8).prices.empty
