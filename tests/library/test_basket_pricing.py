"""Basket demand and its equilibrium, against demand with every basket written out."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from tradearea.errors import InputError
from tradearea.estimation.basket.correction import correct
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing import demand as demand_module
from tradearea.estimation.basket.pricing.ban import simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand, elasticities
from tradearea.estimation.basket.pricing.stops import stop_shares, stop_thresholds
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.simulation import loss_leader as market
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.basket.warnings import cost_warnings, search_warnings

OPTIONS = [
    Options(),
    Options(correction="pooled"),
    Options(correction="none", max_units=2),
    Options(max_units=3),
    Options(bought_only=True),
    Options(one_chain=True),
]


def small(options, shape=(2, 3), n=7, weeks=30):
    """With a pair that is never sold, one that is off sale in a week, and a chain out of someone's reach."""
    rng = np.random.default_rng(0)
    price, xi = rng.uniform(1, 2, (weeks, *shape)), rng.uniform(0.5, 2, shape)
    distance = rng.uniform(0, 3, (n, shape[1]))
    price[:, 1, 0], xi[1, 0], price[3, 0, 1], distance[2, 1] = np.nan, -np.inf, np.nan, np.inf
    household, week = np.divmod(np.arange(n * weeks), weeks)
    names = [[f"{letter}{i}" for i in range(size)] for letter, size in zip("prh", (*shape, n), strict=True)]
    period, units = np.arange(weeks) % 2, np.zeros((n * weeks, *shape), np.int8)
    unlisted = rng.random(n * weeks) < 0.4
    sample = Sample(*names, price, period, ["a", "b"], distance, household, week, units, unlisted)
    truth = Parameters(1.5, 0.3, 1.0, 0.5, 0.3, xi, np.array([0, 0.4]))
    tastes = Tastes(rng.uniform(1, 2, (n, 3)), rng.normal(1, 0.5, (n, 3)), rng.dirichlet(np.ones(3), n))
    return Demand(choose_baskets(sample, truth, options, tastes, rng), options, truth, tastes)


class Enumerated:
    def __init__(self, demand):
        sample, self.truth, self.tastes = demand.sample, demand.parameters, demand.tastes
        self.sold = np.isfinite(self.truth.xi)
        self.units = np.array(
            list(itertools.product(range(demand.options.max_units + 1), repeat=self.sold.sum()))
        )
        grid = np.zeros((len(self.units), *self.sold.shape), int)
        grid[:, self.sold] = self.units
        if demand.options.one_chain:
            allowed = (np.count_nonzero(grid, axis=2) <= 1).all(axis=1)
            self.units, grid = self.units[allowed], grid[allowed]
        self.stops, found = grid.any(axis=1).sum(axis=1), correct(sample, demand.options)
        self.weight = np.repeat(found.pooled[:, None], len(grid), axis=1)
        for i, units, weight in zip(found.household, found.units, found.weight, strict=True):
            self.weight[i, (grid == units).all(axis=(1, 2))] = weight
        self.weight[:, 0] = 1
        self.weight *= np.exp(-self.truth.tau * np.minimum(sample.distance, 1e9) @ grid.any(axis=1).T)
        self.phi = self.truth.phi[sample.period[sample.week]].mean()

    def probabilities(self, prices, phi):
        alpha, cost = self.tastes.alpha[:, :, None], self.tastes.shopping_cost[:, :, None]
        appeal, spend = (
            self.units @ (self.truth.xi[self.sold] + phi),
            self.units @ np.nan_to_num(prices, nan=1e9),
        )
        terms = self.weight[:, None] * np.exp(appeal - alpha * spend - cost * self.stops)
        return terms / terms.sum(axis=2, keepdims=True)

    def quantities(self, prices):
        return (
            np.tensordot(self.tastes.weight, self.probabilities(prices, self.phi), 2)
            @ self.units
            / len(self.weight)
        )

    def surplus(self, prices):
        log_sum = -np.log(self.probabilities(prices, self.phi)[:, :, 0])
        return (self.tastes.weight * log_sum / self.tastes.alpha).sum(axis=1).mean()

    def best_gain(self, prices, costs, owner, floors):
        """By a search that uses no slopes, from the best of many random prices."""
        rng, gains = np.random.default_rng(1), []
        for own in (owner == each for each in np.unique(owner)):

            def loss(mine, own=own):
                trial = prices.copy()
                trial[own] = np.maximum(mine, floors[own])
                return -((trial - costs) * self.quantities(trial))[own].sum()

            start = min(prices[own] * np.exp(rng.normal(0, 0.5, (40, own.sum()))), key=loss)
            least = optimize.minimize(loss, start, method="Nelder-Mead", options={"maxfev": 100}).fun
            nearby = [
                loss(prices[own] + step) for step in 1e-3 * np.vstack([np.eye(own.sum()), -np.eye(own.sum())])
            ]
            gains.append(loss(prices[own]) - min(least, *nearby))
        return max(gains)


@pytest.mark.parametrize("options", OPTIONS)
def test_demand_and_its_derivatives_equal_enumeration(options, monkeypatch):
    monkeypatch.setattr(demand_module, "_CELLS", 300)
    demand = small(options)
    plain, prices = Enumerated(demand), demand.mean_prices
    sales, steps = demand.at(prices), 1e-5 * np.eye(len(prices))
    assert sales.quantities == pytest.approx(plain.quantities(prices), rel=1e-11)
    assert sales.surplus == pytest.approx(plain.surplus(prices), rel=1e-11)
    slopes = np.array([plain.quantities(prices + h) - plain.quantities(prices - h) for h in steps]) / 2e-5
    assert sales.slopes == pytest.approx(slopes, abs=1e-8)
    gains = [(demand.at(prices + h).surplus - demand.at(prices - h).surplus) / 2e-5 for h in steps]
    assert gains == pytest.approx(-sales.quantities, abs=1e-8)
    row = elasticities(demand, prices).iloc[3]
    assert row.tolist() == [
        "p0",
        "r0",
        "p1",
        "r1",
        pytest.approx(slopes[3, 0] * prices[3] / sales.quantities[0], abs=1e-7),
    ]


@pytest.mark.parametrize("options", [Options(), Options(bought_only=True)])
def test_stop_shares_equal_enumeration(options):
    demand = small(options, (2, 4))
    plain, sample = Enumerated(demand), demand.sample
    weekly = [
        plain.probabilities(price[plain.sold], plain.truth.phi[t]) @ np.eye(4)[np.minimum(plain.stops, 3)]
        for price, t in zip(sample.price, sample.period, strict=True)
    ]
    found, mean, weight = stop_shares(demand), np.mean(weekly, axis=0), plain.tastes.weight
    assert found["predicted_weeks"].tolist() == pytest.approx(np.tensordot(weight, mean, 2) / 7)
    buys = weight * (1 - np.prod(weekly, axis=0)[:, :, 0])
    classes = np.bincount(mean[:, :, 1:].argmax(axis=2).ravel(), buys.ravel(), 3) / 7
    assert found["predicted_shoppers"].tolist() == pytest.approx([1 - classes.sum(), *classes])
    stops = np.minimum(sample.units.any(axis=1).sum(axis=1), 3)
    assert found["observed_weeks"].tolist() == pytest.approx(np.bincount(stops, minlength=4) / len(stops))
    usual = [1 + np.bincount(own, minlength=4)[1:].argmax() for own in stops.reshape(7, -1)]
    assert found["observed_shoppers"].tolist() == pytest.approx(np.bincount(usual, minlength=4) / 7)


def test_thresholds_are_the_gains_from_the_best_sets_of_chains():
    # The best two chains leave out the best single one.
    xi = np.array([[6.0, 9, 1], [6, 1, 9], [3, 2, 2]])
    sample = replace(small(Options(), (3, 3), n=3).sample, price=np.ones((30, 3, 3)))
    sample = replace(sample, distance=np.array([[1, 1, 2], [1, 1, 2], [1, np.inf, np.inf]]))
    tastes = Tastes(np.ones((3, 1)), np.array([[1.0], [5.0], [20.0]]), np.ones((3, 1)))
    demand = Demand(sample, Options(), Parameters(1, 0, 0, 0, 0.5, xi, np.zeros(2)), tastes)
    gains, shares = stop_thresholds(demand, demand.mean_prices)
    np.testing.assert_allclose(gains, [[11.5, 4, 0.5], [11.5, 4, 0.5], [11.5, np.nan, np.nan]])
    assert shares == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])


def test_with_no_price_below_cost_the_ban_changes_nothing_and_owners_price_jointly():
    demand = small(Options())
    plain, costs = Enumerated(demand), np.full(5, 0.6)
    owner = demand.pairs["chain"].replace("r2", "r1").to_numpy(str)
    ban = simulate_ban(demand, owner, costs)
    summary = ban.summary()
    assert (summary["n_below_cost"], summary["status_after"]) == (0, "equilibrium")
    assert [summary[f"{each}_change"] for each in ("price", "profit", "surplus")] == [0, 0, 0]
    assert plain.best_gain(ban.free.prices, costs, owner, np.zeros(5)) < 1e-10
    apart = simulate_ban(demand, None, costs).free.prices
    assert plain.best_gain(apart, costs, owner, np.zeros(5)) > 1e-6


def test_backed_out_costs_give_the_observed_prices_back():
    demand = small(Options())
    ban = simulate_ban(demand)
    assert ban.free.prices == pytest.approx(demand.mean_prices)
    assert simulate_ban(demand, None, ban.costs).free.prices == pytest.approx(demand.mean_prices)
    cheap = replace(demand.sample, price=demand.sample.price / 3)
    summary = simulate_ban(Demand(cheap, Options(), demand.parameters, demand.tastes)).summary()
    assert cost_warnings(summary)[0].startswith("5 backed-out costs below zero")


def test_the_ban_binds_in_the_built_market_and_nobody_gains_by_deviating():
    rng = np.random.default_rng(0)
    sample, tastes = market.simulate_market(market.draw_homes(120, rng), 2, rng)
    # Without the milk, whose chance is worth log 2 at each stop.
    truth, options = (
        replace(market.TRUTH, xi=market.TRUTH.xi[:-1]),
        Options(correction="none", one_chain=True),
    )
    tastes = replace(tastes, shopping_cost=tastes.shopping_cost - np.log(2))
    demand, costs = Demand(sample, options, truth, tastes), market.COSTS.ravel()
    ban, plain = simulate_ban(demand, None, costs), Enumerated(demand)
    table, summary = ban.prices(), ban.summary()
    assert table.loc[table["below_cost"], ["product_id", "chain"]].values.tolist() == [
        ["salmon", "Crossroads"]
    ]
    assert (market.market_prices().ravel() < costs).tolist() == table["below_cost"].tolist()
    assert ban.banned.prices[0] == costs[0] and (ban.banned.prices >= costs).all()
    assert (np.abs(ban.banned.prices - ban.free.prices)[ban.owner != "Crossroads"] > 1e-4).all()
    for regime, floors in ((ban.free, np.zeros(9)), (ban.banned, costs)):
        assert regime.status == "equilibrium"
        assert plain.best_gain(regime.prices, costs, ban.owner, floors) < 1e-10
    assert plain.best_gain(ban.banned.prices, costs, ban.owner, np.zeros(9)) > 1e-6
    assert summary["surplus_change"] == pytest.approx(
        plain.surplus(ban.banned.prices) - plain.surplus(ban.free.prices)
    )


def test_a_second_peak_at_a_very_high_price_is_found():
    demand = small(Options(correction="none"))
    alpha, weight = demand.tastes.alpha.copy(), np.tile([0.02, 0.49, 0.49], (7, 1))
    alpha[:, 0] = 0.01
    demand = Demand(
        demand.sample, demand.options, demand.parameters, replace(demand.tastes, alpha=alpha, weight=weight)
    )
    stuck = simulate_ban(demand)
    assert stuck.free.status == "local_only" and "local equilibrium" in search_warnings(stuck.summary())[0]
    moved = simulate_ban(demand, None, stuck.costs)
    assert moved.free.status == "equilibrium" and moved.free.prices.min() > 50
    assert moved.prices()["extrapolated"].all()


def test_an_observed_loss_that_the_model_does_not_explain_is_flagged():
    demand = small(Options())
    summary = simulate_ban(demand, None, demand.mean_prices * [1.1, 0.5, 0.5, 0.5, 0.5]).summary()
    assert summary["n_below_cost"] == 0 and cost_warnings(summary)[0].startswith("For 1 of the 5 pairs")


def test_prices_that_did_not_converge_say_so():
    demand = small(Options())
    summary = simulate_ban(demand, None, np.full(5, 0.6), max_evaluations=2).summary()
    assert summary["status_before"] == "not_converged" and "did not converge" in search_warnings(summary)[0]


def test_refusals():
    with pytest.raises(InputError, match="profit has no maximum"):
        simulate_ban(small(Options(distribution="normal")))
    with pytest.raises(InputError, match="a number for each of the 5 rows"):
        simulate_ban(small(Options()), None, np.ones(6))
