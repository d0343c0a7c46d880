"""Purchase lines from households that follow the basket model, and that also buy something that is not listed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.estimation.basket.form import modelled
from tradearea.estimation.basket.parameters import Parameters, Tastes
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.simulation import loss_leader as market
from tradearea.estimation.core.simulated_region import locate
from tradearea.spatial.sphere import nearest

FIRST_WEEK = pd.Timestamp("2023-01-02")
_UNLISTED, _UNLISTED_PRICE = "milk", 1.2
_CATEGORIES = {"salmon": "fish", "coffee": "drinks", "detergent": "household", _UNLISTED: "dairy"}
# The share of weeks with a promotion, the range of its discounts, and the s.d. of log regular prices.
_PROMOTED, _DISCOUNTS, _DRIFT = 0.25, (0.1, 0.3), 0.04


@dataclass(frozen=True)
class BasketPanel:
    stores: pd.DataFrame
    households: pd.DataFrame
    products: pd.DataFrame
    purchases: pd.DataFrame
    # The stores' weekly sales of the listed products, to the panel and to everyone else.
    scanner: pd.DataFrame
    costs: pd.DataFrame
    # What a study of the listed products should find.
    sample: Sample
    parameters: Parameters
    tastes: Tastes

    @property
    def truth(self) -> pd.DataFrame:
        return self.parameters.named(modelled(self.sample, market.OPTIONS)).round(6).reset_index()


def simulate_basket_panel(households: int = 200, weeks: int = 104, seed: int = 0) -> BasketPanel:
    """The market with a loss leader. Its prices are those of the equilibrium, on average over the weeks."""
    rng, n_chains = np.random.default_rng(seed), len(market.CHAINS)
    ids = [f"H{number + 1:04}" for number in range(households)]
    places = market.draw_homes(households, rng)
    homes = pd.DataFrame({"household_id": ids, **locate(*places.T)})
    stores = pd.DataFrame(
        {
            "store_id": [f"S{r + 1}" for r in range(n_chains)],
            "chain": market.CHAINS,
            **locate(*market.STORES.T),
        }
    )
    distance = np.column_stack([nearest(homes, stores.iloc[[r]], "mi")[0] for r in range(n_chains)])
    tastes = market.spread_tastes(places, rng)
    sample = market.shop(
        replace(market.only_milk(places, _prices(weeks, rng)), distance=distance), tastes, rng
    )
    everything = modelled(sample, market.OPTIONS)
    price = everything.price.copy()
    price[:, -1] = _UNLISTED_PRICE
    everything = replace(everything, products=[*market.PRODUCTS, _UNLISTED], price=price)
    names = everything.products
    products = pd.DataFrame(
        {"product_id": names, "product_group": names, "category": map(_CATEGORIES.get, names)}
    )
    k, r = np.indices(market.COSTS.shape).reshape(2, -1)
    costs = pd.DataFrame(
        {"product_id": np.array(names)[k], "chain": np.array(market.CHAINS)[r], "cost": market.COSTS.ravel()}
    )
    lines, sales = _lines(everything, stores, rng), _sales(sample, stores, rng)
    return BasketPanel(stores, homes, products, lines, sales, costs, sample, market.TRUTH, tastes)


def _prices(weeks: int, rng: np.random.Generator) -> np.ndarray:
    shape = (weeks, *market.COSTS.shape)
    regular = np.exp(rng.normal(0, _DRIFT, shape))[np.arange(weeks) // 4]
    moves = regular * (1 - (rng.random(shape) < _PROMOTED) * rng.uniform(*_DISCOUNTS, shape))
    return (market.market_prices() * moves / moves.mean(axis=0)).round(2)


def _lines(sample: Sample, stores: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    w, k, r = np.nonzero(sample.units)
    day = 7 * sample.week[w] + rng.integers(7, size=(len(sample.week), len(sample.chains)))[w, r]
    lines = {
        "household_id": np.array(sample.households)[sample.household[w]],
        "date": FIRST_WEEK + pd.to_timedelta(day, unit="D"),
        "store_id": stores["store_id"].to_numpy()[r],
        "product_id": np.array(sample.products)[k],
        "quantity": sample.units[w, k, r],
        "spend": sample.units[w, k, r] * sample.price[sample.week[w], k, r],
    }
    return pd.DataFrame(lines).sort_values(
        ["date", "household_id", "store_id", "product_id"], ignore_index=True
    )


def _sales(sample: Sample, stores: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    in_panel = np.zeros(sample.price.shape, int)
    np.add.at(in_panel, sample.week, sample.units)
    quantity = (in_panel + 1 + rng.poisson(9 * in_panel + 2)).ravel()
    t, k, r = np.indices(sample.price.shape).reshape(3, -1)
    sales = {
        "store_id": stores["store_id"].to_numpy()[r],
        "date": FIRST_WEEK + pd.to_timedelta(7 * t, unit="D"),
        "product_id": np.array(sample.products)[k],
        "quantity": quantity,
        "spend": (quantity * sample.price.ravel()).round(2),
    }
    return pd.DataFrame(sales)
