"""A simulated homescan panel and store scanner data, with known price levels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.simulation import panel_prices as prices
from tradearea.simulation.market import simulate_market
from tradearea.simulation.panel_prices import Shelves, simulate_shelves
from tradearea.simulation.panel_trips import (
    LOYALTY,
    STORE_CHOICE,
    choose_stores,
    simulate_households,
    simulate_trips,
)
from tradearea.spatial.sphere import nearest

_FIRST_MONDAY = "2018-01-01"
_CHANCES = np.array([group.chance for groups in prices.GROUPS.values() for group in groups])
# Shares of trips, and of purchase lines.
_CHAIN_ONLY, _RETURNED, _UNKNOWN = 0.08, 0.002, 0.003


@dataclass(frozen=True)
class SimulatedPanel:
    stores: pd.DataFrame
    households: pd.DataFrame
    products: pd.DataFrame
    purchases: pd.DataFrame
    scanner: pd.DataFrame
    #: model, segment, parameter and value.
    truth: pd.DataFrame


def simulate_panel(
    n_households: int = 500, n_weeks: int = 104, n_tracts: int = 300, *, seed: int = 0
) -> SimulatedPanel:
    """About six purchase lines for each household and week, and one store for three tracts."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(_FIRST_MONDAY, periods=7 * n_weeks)
    market = simulate_market(n_tracts, seed=seed)
    stores = _stores(market.stores, market.tracts, days, rng)
    households = simulate_households(n_households, market.tracts, rng)
    shelves = simulate_shelves(n_weeks, rng)
    trips = simulate_trips(n_households, days, rng)
    trips["store"] = choose_stores(trips, households, stores, rng)
    purchases = _purchases(trips, households, stores, shelves, rng)
    scanner = _scanner(stores, shelves, days, rng)
    return SimulatedPanel(stores, households, shelves.products, purchases, scanner, _truth(shelves))


def _stores(
    stores: pd.DataFrame, tracts: pd.DataFrame, days: pd.DatetimeIndex, rng: np.random.Generator
) -> pd.DataFrame:
    stores = stores[stores["chain"].isin(prices.LEVELS)].reset_index(drop=True)
    _, tract = nearest(stores, tracts, "mi")
    change, day = rng.random(len(stores)), pd.Series(rng.choice(days, len(stores)))
    return stores[["store_id", "chain", "format", "lat", "lon"]].assign(
        size=stores["size"].astype(int),
        region=tracts["region"].to_numpy()[tract],
        opened=day.where(change < 0.05),
        closed=day.where(change > 0.96),
    )


def _pack_prices(
    shelves: Shelves, stores: pd.DataFrame, week: np.ndarray, store: np.ndarray, product: np.ndarray
) -> np.ndarray:
    region = np.exp(stores["region"].map(prices.REGION_EFFECTS).to_numpy())
    return (shelves.price[week, _chains(stores)[store], product] * region[store]).round(2)


def _chains(stores: pd.DataFrame) -> np.ndarray:
    return pd.Index(prices.LEVELS).get_indexer(stores["chain"])


def _purchases(
    trips: pd.DataFrame,
    households: pd.DataFrame,
    stores: pd.DataFrame,
    shelves: Shelves,
    rng: np.random.Generator,
) -> pd.DataFrame:
    kind, kinds = pd.factorize(households["household_type"])
    taste = rng.lognormal(0, 0.25, (len(kinds), len(_CHANCES)))[kind]
    taste *= rng.lognormal(0, 0.3, taste.shape) * (households[["household_size"]].to_numpy() / 2.5) ** 0.4
    # A trip is a main shop or a top-up.
    basket = np.where(rng.random(len(trips)) < 0.5, 1.5, 0.4)[:, None]
    wanted = basket * (_CHANCES * taste)[trips["household"]]
    trip, group = np.nonzero(rng.random(wanted.shape) < wanted)
    household, week, store = (trips[name].to_numpy()[trip] for name in ("household", "week", "store"))

    running = shelves.share.reshape(*shelves.share.shape[:2], len(_CHANCES), -1).cumsum(axis=-1)
    n_slots, chain, draw = running.shape[-1], _chains(stores)[store], 1 - rng.random(len(trip))
    slot = sum(running[week, chain, group, each] < draw for each in range(n_slots))
    # Past the last slot, the chain does not sell the group.
    sold = slot < n_slots
    trip, household, week, store, product = (
        each[sold] for each in (trip, household, week, store, group * n_slots + slot)
    )

    quantity = (1 + rng.poisson(0.3, len(trip))) * np.where(rng.random(len(trip)) < _RETURNED, -1, 1)
    spend = (quantity * _pack_prices(shelves, stores, week, store, product)).round(2)
    barcodes = [*shelves.products["product_id"], *(f"{9_900_000_000 + n:012d}" for n in range(20))]
    unknown = rng.integers(len(shelves.products), len(barcodes), len(trip))
    product = np.where(rng.random(len(trip)) < _UNKNOWN, unknown, product)
    named = np.where((rng.random(len(trips)) < _CHAIN_ONLY)[trip], -1, store)
    return pd.DataFrame(
        {
            "household_id": pd.Categorical.from_codes(household, pd.Index(households["household_id"])),
            "date": trips["date"].to_numpy()[trip],
            "chain": pd.Categorical.from_codes(_chains(stores)[store], pd.Index(prices.LEVELS)),
            "store_id": pd.Categorical.from_codes(named, pd.Index(stores["store_id"])),
            "product_id": pd.Categorical.from_codes(product, pd.Index(barcodes)),
            "quantity": quantity,
            "spend": spend,
        }
    )


def _scanner(
    stores: pd.DataFrame, shelves: Shelves, days: pd.DatetimeIndex, rng: np.random.Generator
) -> pd.DataFrame:
    """Weekly sales at the largest store of each chain that is open throughout."""
    lasting = stores[stores["opened"].isna() & stores["closed"].isna()]
    scanned = lasting.loc[lasting.groupby("chain")["size"].idxmax()]
    baskets = _CHANCES.repeat(len(shelves.products) // len(_CHANCES)) * scanned[["size"]].to_numpy() / 20
    sold = rng.poisson(shelves.share[:, _chains(scanned)] * baskets)
    # One store sends nothing for a while.
    sold[int(0.4 * len(sold)) : int(0.48 * len(sold)), 1] = 0
    week, store, product = np.nonzero(sold)
    quantity = sold[week, store, product]
    return pd.DataFrame(
        {
            "store_id": scanned["store_id"].to_numpy()[store],
            "date": days[7 * week],
            "product_id": shelves.products["product_id"].to_numpy()[product],
            "quantity": quantity,
            "spend": (quantity * _pack_prices(shelves, scanned, week, store, product)).round(2),
        }
    )


def _truth(shelves: Shelves) -> pd.DataFrame:
    by_category = [
        ("prices", category, f"{name}[{chain}]", value)
        for name, table in (("level", shelves.level), ("drift", shelves.drift))
        for category in table
        for chain, value in table[category].items()
    ]
    shared = {
        "prices": {
            **{f"region[{name}]": effect for name, effect in prices.REGION_EFFECTS.items()},
            "log(volume)": prices.PACK_SIZE,
            "promotion_chance": prices.PROMOTION_CHANCE,
            "promotion_depth": prices.PROMOTION_DEPTH,
        },
        "store_choice": STORE_CHOICE | {"loyalty": LOYALTY},
    }
    others = [(model, None, *each) for model, values in shared.items() for each in values.items()]
    return pd.DataFrame([*by_category, *others], columns=["model", "segment", "parameter", "value"])
