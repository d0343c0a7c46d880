"""A simulated market in which one chain sells below cost at equilibrium.

Utility adds over chains, so a chain's demand does not depend on its rivals' prices, and a loss leader has to come from
the mix of its own customers. Crossroads stands in a village, whose few households come whatever it charges. From the
town, only those that mind prices least will make the drive, and they are also the ones that buy salmon. So Crossroads
draws them with salmon below cost, and earns on coffee and detergent. With one settlement, every markup is positive.
"""

from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing.demand import Demand
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.core.bertrand import equilibrium_prices

PRODUCTS = ["salmon", "coffee", "detergent"]
CHAINS = ["Crossroads", "Townline", "Pantry"]
# By product and chain, as is xi.
COSTS = np.array([[11.3, 11.0, 11.5], [1.8, 2.8, 3.0], [1.5, 2.6, 2.4]])
TRUTH = Parameters(
    alpha=1.0,
    alpha_sd=0.28,
    shopping_cost=3.0,
    shopping_cost_sd=0.6,
    tau=1.2,
    xi=np.array([[9.4, 10.5, 10.0], [13.1, 6.2, 5.6], [12.8, 5.4, 5.8]]),
    phi=np.zeros(1),
)
# Miles east and north of the town's centre: each chain's one store, and the village.
STORES = np.array([[15.4, 0.0], [0.0, 0.6], [0.0, -0.6]])
_VILLAGE = np.array([15.4, 0.3])
_VILLAGERS, _SPREAD = 0.1, 0.3


def draw_homes(n_households: int, rng: np.random.Generator) -> np.ndarray:
    """(N, 2) in the miles of `STORES`. The first tenth are in the village."""
    in_village = np.arange(n_households)[:, None] < round(_VILLAGERS * n_households)
    return in_village * _VILLAGE + rng.normal(0, _SPREAD, (n_households, 2))


def population() -> Demand:
    """True demand: an even spread of homes, each with the whole distribution of tastes."""
    nodes, weights = hermegauss(5)
    z = np.linspace(-5, 5, 81)
    weight = np.outer(np.exp(-z * z / 2), weights).ravel()
    alpha = TRUTH.alpha_at(np.repeat(z, len(nodes)), "lognormal")
    cost = TRUTH.shopping_cost + TRUTH.shopping_cost_sd * np.tile(nodes, len(z))
    # Four homes with a settlement's mean and variance, for each tenth of the households.
    corners = _SPREAD * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    homes = np.vstack([_VILLAGE + corners, *[corners] * (round(1 / _VILLAGERS) - 1)])
    tastes = Tastes(*(np.tile(each, (len(homes), 1)) for each in (alpha, cost, weight / weight.sum())))
    return Demand(_no_purchases(homes, COSTS[None]), Options(correction="none"), TRUTH, tastes)


@cache
def market_prices() -> np.ndarray:
    """(K, R) the Bertrand prices with no ban."""
    demand, costs = population(), COSTS.ravel()
    solved = equilibrium_prices(
        demand, costs, demand.pairs["chain"].to_numpy(str), costs + 3 / TRUTH.alpha, 0.0
    )
    if not solved.converged:
        raise RuntimeError("The simulated market's prices did not converge.")
    prices = demand.spread(solved.prices)
    prices.flags.writeable = False
    return prices


def simulate_market(homes: np.ndarray, n_weeks: int, rng: np.random.Generator) -> tuple[Sample, Tastes]:
    """Weekly baskets, at prices that move by up to a quarter around `market_prices`, and the households' tastes."""
    moves = rng.uniform(0.75, 1.25, (n_weeks, *COSTS.shape))
    sample = _no_purchases(homes, (market_prices() * moves / moves.mean(axis=0)).round(2))
    tastes = spread_tastes(homes, rng)
    return choose_baskets(sample, TRUTH, Options(), tastes, rng), tastes


def spread_tastes(homes: np.ndarray, rng: np.random.Generator) -> Tastes:
    """Evenly spaced quantiles in each settlement, in random order.

    The loss leader rests on a tail of the town's households, which a few hundred independent draws can miss.
    """
    z, in_village = np.zeros((2, len(homes), 1)), homes[:, 0] > _VILLAGE[0] / 2
    for settlement in (in_village, ~in_village):
        n = settlement.sum()
        z[:, settlement, 0] = [ndtri((rng.permutation(n) + 0.5) / n) for _ in z]
    cost = TRUTH.shopping_cost + TRUTH.shopping_cost_sd * z[1]
    return Tastes(TRUTH.alpha_at(z[0], "lognormal"), cost, np.ones_like(cost))


def _no_purchases(homes: np.ndarray, price: np.ndarray) -> Sample:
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
        unlisted=np.zeros(len(week), bool),
    )
