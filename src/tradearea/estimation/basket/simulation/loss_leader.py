"""A simulated market in which one chain sells below cost at equilibrium.

Crossroads stands in a village, whose households come whatever it charges. From the town, those that mind prices least
will make the drive, and they are also the ones that buy salmon. So Crossroads draws them from Townline and Pantry with
salmon below cost, and earns on coffee and detergent. Households also buy milk, which is the rest of their shop.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from tradearea.estimation.basket.form import modelled
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.core.bertrand import equilibrium_prices

PRODUCTS = ["salmon", "coffee", "detergent"]
CHAINS = ["Crossroads", "Townline", "Pantry"]
# By product and chain, as is xi.
COSTS = np.array([[10.4, 11.5, 11.6], [3.8, 4.9, 5.0], [3.8, 5.0, 4.9]])
OPTIONS = Options(correction="rest_of_shop", one_chain=True)
TRUTH = Parameters(
    alpha=1.0,
    alpha_sd=0.28,
    shopping_cost=3.7,
    shopping_cost_sd=0.6,
    tau=1.2,
    # The last row is the milk's: a household that is there anyway buys it half of the time.
    xi=np.array([[11.9, 11.6, 11.4], [15.0, 6.0, 5.8], [15.0, 5.8, 6.0], [0.0, 0.0, 0.0]]),
    phi=np.zeros(1),
)
# Profit has a second, lower peak, at which Crossroads serves only the village. The search starts near the higher one.
_START = np.array([[10.0, 12.0, 12.0], [7.0, 5.5, 5.5], [7.0, 5.5, 5.5]])
# Miles east and north of the town's centre: each chain's one store, and the village.
STORES = np.array([[13.8, 0.0], [0.0, 0.6], [0.0, -0.6]])
_VILLAGE = np.array([13.8, 0.3])
_VILLAGERS, _SPREAD = 0.2, 0.3


def draw_homes(n_households: int, rng: np.random.Generator) -> np.ndarray:
    """(N, 2) in the miles of `STORES`. The first fifth are in the village."""
    in_village = np.arange(n_households)[:, None] < round(_VILLAGERS * n_households)
    return in_village * _VILLAGE + rng.normal(0, _SPREAD, (n_households, 2))


def population() -> Demand:
    """True demand: an even spread of homes, each with the whole distribution of tastes."""
    nodes, weights = hermegauss(5)
    z = np.linspace(-5, 5, 81)
    weight = np.outer(np.exp(-z * z / 2), weights).ravel()
    alpha = TRUTH.alpha_at(np.repeat(z, len(nodes)), "lognormal")
    cost = TRUTH.shopping_cost + TRUTH.shopping_cost_sd * np.tile(nodes, len(z))
    # Four homes with a settlement's mean and variance, for each fifth of the households.
    corners = _SPREAD * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    homes = np.vstack([_VILLAGE + corners, *[corners] * (round(1 / _VILLAGERS) - 1)])
    tastes = Tastes(*(np.tile(each, (len(homes), 1)) for each in (alpha, cost, weight / weight.sum())))
    return Demand(only_milk(homes, _START[None]), OPTIONS, TRUTH, tastes)


@cache
def market_prices() -> np.ndarray:
    """(K, R) the Bertrand prices with no ban."""
    demand, costs = population(), COSTS.ravel()
    solved = equilibrium_prices(demand, costs, demand.pairs["chain"].to_numpy(str), demand.mean_prices, 0.0)
    if not solved.converged:
        raise RuntimeError("The simulated market's prices did not converge.")
    prices = solved.prices.reshape(COSTS.shape)
    prices.flags.writeable = False
    return prices


def simulate_market(
    homes: np.ndarray, n_weeks: int, rng: np.random.Generator, tastes: Tastes | None = None
) -> tuple[Sample, Tastes]:
    """Weekly baskets, at prices that move by up to a quarter around `market_prices`, and the households' tastes."""
    moves = rng.uniform(0.75, 1.25, (n_weeks, *COSTS.shape))
    sample = only_milk(homes, (market_prices() * moves / moves.mean(axis=0)).round(2))
    tastes = spread_tastes(homes, rng) if tastes is None else tastes
    return shop(sample, tastes, rng), tastes


def shop(sample: Sample, tastes: Tastes, rng: np.random.Generator) -> Sample:
    """The listed purchases, and the milk, of households with these tastes. `sample` is from `only_milk`."""
    units = choose_baskets(modelled(sample, OPTIONS), TRUTH, OPTIONS, tastes, rng).units
    milk = units[:, -1] > 0
    return replace(sample, units=units[:, :-1], unlisted=milk.sum(axis=1) > 0, unlisted_at=milk)


def spread_tastes(homes: np.ndarray, rng: np.random.Generator) -> Tastes:
    """Evenly spaced quantiles in each settlement, in random order.

    A few hundred independent draws would make a market whose equilibrium is further from the prices charged.
    """
    z, in_village = np.zeros((2, len(homes), 1)), homes[:, 0] > _VILLAGE[0] / 2
    for settlement in (in_village, ~in_village):
        n = settlement.sum()
        z[:, settlement, 0] = [ndtri((rng.permutation(n) + 0.5) / n) for _ in z]
    cost = TRUTH.shopping_cost + TRUTH.shopping_cost_sd * z[1]
    return Tastes(TRUTH.alpha_at(z[0], "lognormal"), cost, np.ones_like(cost))


def only_milk(homes: np.ndarray, price: np.ndarray) -> Sample:
    """Weeks in which every household buys milk at every chain, and nothing else."""
    household, week = np.divmod(np.arange(len(homes) * len(price)), len(price))
    return Sample(
        products=PRODUCTS,
        chains=CHAINS,
        households=[f"H{i + 1:04}" for i in range(len(homes))],
        price=price,
        period=np.zeros(len(price), int),
        periods=["all"],
        distance=np.linalg.norm(homes[:, None] - STORES, axis=2),
        household=household,
        week=week,
        units=np.zeros((len(week), *COSTS.shape), np.int8),
        unlisted=np.ones(len(week), bool),
        unlisted_at=np.ones((len(week), len(CHAINS)), bool),
    )
