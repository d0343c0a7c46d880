"""Bertrand costs and prices, on demands whose answers are known."""

import numpy as np
import pytest
from scipy import sparse

from tradearea.estimation.core.bertrand import deviation_gain, equilibrium_prices, marginal_costs


def logit(quality, as_matrix=np.asarray):
    def demand(prices):
        e = np.exp(quality - prices)
        s = e / (1 + e.sum())
        return s, as_matrix(np.outer(s, s) - np.diag(s))

    return demand


def baskets(appeal, need, n_stores):
    """A shopper picks a store by the cost of the whole basket, so its products are complements."""
    store = np.repeat(np.arange(n_stores), len(need) // n_stores)

    def demand(prices):
        x = need * np.exp(-prices)
        e = np.exp(appeal + np.bincount(store, x))
        s = (e / (1 + e.sum()))[store]
        return s * x, np.outer(s * x, s * x) - np.diag(s * x) - (store[:, None] == store) * np.outer(x, s * x)

    return demand, store


@pytest.mark.parametrize("as_matrix", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("seed", range(6))
def test_logit_markups_are_one_over_one_less_the_owners_share(seed, as_matrix):
    rng = np.random.default_rng(seed)
    costs, owner = rng.uniform(1, 2, 7), rng.choice(["a", "b", "c"], 7)
    demand = logit(rng.normal(3, 2, 7), as_matrix)
    found = equilibrium_prices(demand, costs, owner, costs + 1)
    shares = demand(found.prices)[0]
    assert found.converged
    np.testing.assert_allclose(found.prices - costs, 1 / (1 - (owner[:, None] == owner) @ shares), rtol=1e-7)
    np.testing.assert_allclose(marginal_costs(found.prices, *demand(found.prices), owner), costs, rtol=1e-7)
    assert (
        deviation_gain(demand, found.prices, costs, owner)
        < 0
        < deviation_gain(demand, costs + 1, costs, owner)
    )


def test_it_converges_where_the_markup_iteration_does_not():
    demand, costs, owner = logit(np.array([9.0, 2.0])), np.ones(2), np.arange(2)
    prices = costs + 1
    for _ in range(200):
        prices = costs + 1 / (1 - demand(prices)[0])
    assert deviation_gain(demand, prices, costs, owner) > 0
    found = equilibrium_prices(demand, costs, owner, costs + 1)
    assert found.converged
    assert deviation_gain(demand, found.prices, costs, owner) < 0


@pytest.mark.parametrize("seed", range(8))
def test_complements_with_floors(seed):
    rng = np.random.default_rng(seed)
    demand, owner = baskets(rng.normal(0, 1, 3), rng.uniform(1, 15, 12), 3)
    costs = rng.uniform(0.5, 1.5, 12)
    floors = np.where(rng.random(12) < 0.3, costs + 0.6, -np.inf)
    found = equilibrium_prices(demand, costs, owner, costs * rng.uniform(0.8, 3, 12), floors)
    assert found.converged
    assert (found.prices >= floors).all()
    assert deviation_gain(demand, found.prices, costs, owner, floors) < 0


def test_a_loss_leader_and_a_ban_on_it():
    intercept, slopes = np.array([10.0, 22.0]), np.array([[-2.0, -2.4], [0.0, -2.0]])
    costs, owner = np.array([3.0, 1.0]), np.zeros(2)

    def demand(prices):
        return intercept + prices @ slopes, slopes

    free = equilibrium_prices(demand, costs, owner, costs + 1)
    np.testing.assert_allclose(free.prices, np.linalg.solve(slopes + slopes.T, slopes @ costs - intercept))
    banned = equilibrium_prices(demand, costs, owner, costs + 1, floors=costs)
    assert free.prices[0] < costs[0]
    np.testing.assert_allclose(banned.prices, [3.0, (22 - 2.4 * 3 + 2) / 4])
    assert list(banned.at_floor) == [True, False]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_equilibrium_is_not_called_converged():
    def inelastic(prices):
        return prices**-0.5, np.diag(-0.5 * prices**-1.5)

    found = equilibrium_prices(inelastic, np.ones(1), np.zeros(1), np.array([2.0]), max_evaluations=60)
    assert not found.converged
    assert found.residual > 0.1


def test_a_product_that_sells_nothing_has_no_cost_and_keeps_its_price():
    demand, prices, owner = logit(np.array([2.0, -np.inf, 1.0])), np.full(3, 2.0), np.arange(3)
    costs = marginal_costs(prices, *demand(prices), owner)
    found = equilibrium_prices(demand, costs, np.zeros(3), prices)
    assert list(np.isnan(costs)) == [False, True, False]
    assert found.converged
    assert found.prices[1] == 2.0 < found.prices[0]
