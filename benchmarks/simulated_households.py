"""Small simulated samples of the three household models, for tests and benchmarks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.parameters import Parameters as BasketParameters
from tradearea.estimation.basket.parameters import Tastes as BasketTastes
from tradearea.estimation.basket.sample import Sample as BasketSample
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.core.simulated_region import locate
from tradearea.estimation.multi_category.parameters import Parameters
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.simulation.households import simulate_region, true_parameters
from tradearea.estimation.store_choice.simulation.choices import simulate_trips
from tradearea.estimation.store_choice.tastes import Tastes

# The Monte Carlo design of Florez-Acosta and Herrera-Araujo. A row of xi is a product.
THREE_STORES = BasketParameters(
    4.0, 2.0, 3.0, 1.0, 0.0, np.array([[3, 1, 1], [2, 0.5, 1], [1, 2, 0.5]]), np.zeros(1)
)


def simulate_weeks(
    truth: BasketParameters,
    options: Options,
    n_households: int,
    n_weeks: int,
    rng: np.random.Generator,
    travel: bool = False,
) -> tuple[BasketSample, BasketTastes]:
    """Every household in every week, with nothing unlisted. Prices are U(0, 1), and distances U(0, 5)."""
    (n_products, n_chains), n_periods = truth.xi.shape, len(truth.phi)
    household, week = np.divmod(np.arange(n_households * n_weeks), n_weeks)
    sample = BasketSample(
        products=[f"product {k + 1}" for k in range(n_products)],
        chains=[f"chain {r + 1}" for r in range(n_chains)],
        households=[f"household {i + 1}" for i in range(n_households)],
        price=rng.random((n_weeks, n_products, n_chains)),
        period=np.arange(n_weeks) * n_periods // n_weeks,
        periods=[f"period {t + 1}" for t in range(n_periods)],
        distance=rng.uniform(0, 5, (n_households, n_chains)) if travel else None,
        household=household,
        week=week,
        units=np.zeros((len(week), n_products, n_chains), np.int8),
        unlisted=np.zeros(len(week), bool),
    )
    tastes = draw_tastes(truth, options, n_households, rng)
    return choose_baskets(sample, truth, options, tastes, rng), tastes


def draw_tastes(
    truth: BasketParameters, options: Options, n_households: int, rng: np.random.Generator
) -> BasketTastes:
    z = rng.standard_normal((2, n_households, 1))
    cost = truth.shopping_cost + truth.shopping_cost_sd * z[1]
    return BasketTastes(truth.alpha_at(z[0], options.distribution), cost, np.ones_like(cost))


def simulate_sample(
    households: int = 2000,
    weeks: int = 3,
    stores: int = 30,
    categories: int = 8,
    chains: int = 9,
    seed: int = 0,
) -> tuple[Sample, Parameters]:
    """A sample with no choices yet, and the truth. `stores` is the size of each choice set.

    A household's weeks are a quarter apart, somewhere in three years. `interactions_among` gives Lambda's pattern.
    """
    rng = np.random.default_rng(seed)
    span = 13 * (weeks - 1)
    calendar = max(156, span + 1)
    in_all = max(4 * stores, 6 * chains, households // 3)
    region = simulate_region(households, in_all, categories, chains, calendar, rng)
    week = rng.integers(calendar - span, size=(households, 1)) + 13 * np.arange(weeks)
    sample = region.sample(week, stores)
    return sample, true_parameters(region, len(sample.time_terms), rng)


@dataclass(frozen=True)
class Shoppers:
    """The inputs of a store choice model, and the tastes that made the trips."""

    stores: pd.DataFrame
    households: pd.DataFrame
    trips: pd.DataFrame
    prices: pd.DataFrame
    tastes: dict[str, Tastes]


# The share spent has a mean near 0.5 and a standard deviation near 0.1, so it is all but never outside 0 to 1.
_COUPLE = Tastes(
    distance=-0.6, parking=0.002, size=5e-6, price=-0.5, delta=-4.7, gamma=0.2, sigma=0.35, mu=5.0,
    log_budget_mean=4.6, log_budget_sd=0.35,
)  # fmt: skip
TASTES = {
    "couple": _COUPLE,
    "family": _COUPLE.model_copy(update={"distance": -0.45, "gamma": 0.15, "mu": 7.0, "sigma": 0.5}),
}


def simulate_shoppers(
    n_households: int, seed: int = 0, tastes: Mapping[str, Tastes] = TASTES, trips_each: int = 1
) -> Shoppers:
    """150 stores of five chains on 40 by 40 miles, with prices for two regions and six months."""
    rng = np.random.default_rng(seed)
    chains = {"Ash": 0.85, "Birch": 0.95, "Cedar": 1.0, "Elm": 1.05, "Fir": 1.2}
    stores = pd.DataFrame(locate(*rng.uniform(-20, 20, (2, 150)))).assign(
        store_id=[f"S{i:03}" for i in range(150)],
        chain=rng.choice(list(chains), 150),
        size=rng.uniform(5_000, 60_000, 150).round(),
        parking=rng.integers(0, 500, 150),
    )
    east, north = rng.uniform(-20, 20, (2, n_households))
    types = np.resize(list(tastes), n_households)
    moments = np.array([(tastes[name].log_budget_mean, tastes[name].log_budget_sd) for name in types])
    households = pd.DataFrame(locate(east, north)).assign(
        household_id=[f"H{i:05}" for i in range(n_households)],
        household_type=types,
        region=np.where(east > 0, "East", "West"),
        budget=rng.lognormal(*moments.T),
    )
    cells = [list(chains), ["East", "West"], list(pd.date_range("2024-01-01", periods=6, freq="MS"))]
    prices = pd.MultiIndex.from_product(cells, names=["chain", "region", "period"]).to_frame(index=False)
    prices["value"] = prices["chain"].map(chains) * rng.lognormal(0, 0.05, len(prices))
    trips = simulate_trips(
        stores, households, prices, tastes, int(rng.integers(2**31)), trips_each=trips_each
    )
    return Shoppers(stores, households, trips, prices, dict(tastes))
