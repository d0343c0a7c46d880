"""A simulated homescan panel and store scanner data, with known price levels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.revenue.simulation import simulate_market
from tradearea.estimation.store_choice.simulation import prices
from tradearea.estimation.store_choice.simulation.baskets import fill_baskets, group_tastes
from tradearea.estimation.store_choice.simulation.prices import (
    PROBABILITIES,
    Shelves,
    basket_prices,
    simulate_shelves,
)
from tradearea.estimation.store_choice.simulation.trips import (
    PARAMETERS,
    TASTES,
    choose_stores,
    count_households,
    simulate_households,
    simulate_trips,
)
from tradearea.spatial.sphere import nearest

# The model's name in the demo study, and so in its truth.
MODEL = "choice"
_FIRST_MONDAY = "2018-01-01"
# Every other chain is its own owner.
_OWNERS = {"Alder Market": "Alder", "Cedar Fresh": "Alder", "Birch Foods": "Birch"}
# Shares of trips, and of purchase lines.
_CHAIN_ONLY, _RETURNED, _UNKNOWN = 0.08, 0.002, 0.003


@dataclass(frozen=True)
class SimulatedPanel:
    stores: pd.DataFrame
    tracts: pd.DataFrame
    tract_households: pd.DataFrame
    households: pd.DataFrame
    products: pd.DataFrame
    purchases: pd.DataFrame
    scanner: pd.DataFrame
    #: model, segment, parameter and value.
    truth: pd.DataFrame


def simulate_panel(
    n_households: int = 500, n_weeks: int = 104, n_tracts: int = 300, *, seed: int = 0
) -> SimulatedPanel:
    """About seven purchase lines for each household and week, and one store for three tracts."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(_FIRST_MONDAY, periods=7 * n_weeks)
    market = simulate_market(n_tracts, seed=seed)
    stores = _stores(market.stores, market.tracts, days, rng)
    households = simulate_households(n_households, market.tracts, rng)
    shelves = simulate_shelves(n_weeks, rng)
    tastes = group_tastes(households, rng)
    trips = simulate_trips(n_households, days, rng)
    trips = trips.join(
        choose_stores(trips, households, stores, _true_index(days, households, shelves, tastes), rng)
    )
    trips["chain"], trips["markup"] = _chains(stores)[trips["store"]], _markups(stores)[trips["store"]]
    lines = fill_baskets(trips, tastes, shelves, rng)
    return SimulatedPanel(
        stores,
        market.tracts[["tract_id", "lat", "lon", "population", "region"]],
        count_households(market.tracts),
        households,
        shelves.products,
        _as_recorded(lines, trips, households, stores, shelves, rng),
        _scanner(stores, shelves, days, rng),
        _truth(shelves),
    )


def _stores(
    stores: pd.DataFrame, tracts: pd.DataFrame, days: pd.DatetimeIndex, rng: np.random.Generator
) -> pd.DataFrame:
    stores = stores[stores["chain"].isin(prices.LEVELS)].reset_index(drop=True)
    _, tract = nearest(stores, tracts, "mi")
    change, day = rng.random(len(stores)), pd.Series(rng.choice(days, len(stores)))
    return stores[["store_id", "chain", "format", "lat", "lon"]].assign(
        owner=stores["chain"].replace(_OWNERS),
        size=stores["size"].astype(int),
        parking=(stores["size"] / 250 * rng.lognormal(0, 0.5, len(stores))).astype(int),
        region=tracts["region"].to_numpy()[tract],
        opened=day.where(change < 0.05),
        closed=day.where(change > 0.96),
    )


def _true_index(
    days: pd.DatetimeIndex, households: pd.DataFrame, shelves: Shelves, tastes: np.ndarray
) -> pd.DataFrame:
    """The regular price of each household type's basket, by chain, region and month."""
    middle = pd.Series(np.arange(len(days))).groupby(days.to_period("M").start_time).mean()
    index = pd.concat(
        pd.DataFrame(
            basket_prices(shelves, tastes[members], (middle - middle.min()).to_numpy()),
            columns=list(prices.LEVELS),
        )
        .assign(period=middle.index, household_type=kind)
        .melt(["period", "household_type"], var_name="chain")
        for kind, members in households.groupby("household_type").indices.items()
    ).merge(pd.DataFrame({"region": list(prices.REGION_EFFECTS)}), "cross")
    return index.assign(value=index["value"] * _markups(index))


def _markups(places: pd.DataFrame) -> np.ndarray:
    return np.exp(places["region"].map(prices.REGION_EFFECTS).to_numpy())


def _chains(stores: pd.DataFrame) -> np.ndarray:
    return pd.Index(prices.LEVELS).get_indexer(stores["chain"])


def _as_recorded(
    lines: pd.DataFrame,
    trips: pd.DataFrame,
    households: pd.DataFrame,
    stores: pd.DataFrame,
    shelves: Shelves,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Returns and unknown products come on top of the baskets, and some trips name only the chain."""
    returned, unknown = (lines[rng.random(len(lines)) < share] for share in (_RETURNED, _UNKNOWN))
    barcodes = [*shelves.products["product_id"], *(f"{9_900_000_000 + n:012d}" for n in range(20))]
    lines = pd.concat(
        [
            lines,
            returned.assign(quantity=-returned["quantity"], spend=-returned["spend"]),
            unknown.assign(product=rng.integers(len(shelves.products), len(barcodes), len(unknown))),
        ]
    ).sort_values("trip", kind="stable", ignore_index=True)
    named = trips.assign(store=trips["store"].mask(rng.random(len(trips)) < _CHAIN_ONLY, -1))
    trip = named.iloc[lines["trip"]].reset_index(drop=True)
    return pd.DataFrame(
        {
            "household_id": pd.Categorical.from_codes(
                trip["household"], pd.Index(households["household_id"])
            ),
            "date": trip["date"],
            "chain": pd.Categorical.from_codes(trip["chain"], pd.Index(prices.LEVELS)),
            "store_id": pd.Categorical.from_codes(trip["store"], pd.Index(stores["store_id"])),
            "product_id": pd.Categorical.from_codes(lines["product"], pd.Index(barcodes)),
            "quantity": lines["quantity"],
            "spend": lines["spend"],
        }
    )


def _scanner(
    stores: pd.DataFrame, shelves: Shelves, days: pd.DatetimeIndex, rng: np.random.Generator
) -> pd.DataFrame:
    """Weekly sales at the largest store of each chain that is open throughout."""
    lasting = stores[stores["opened"].isna() & stores["closed"].isna()]
    scanned = lasting.loc[lasting.groupby("chain")["size"].idxmax()]
    baskets = (
        PROBABILITIES.repeat(len(shelves.products) // len(PROBABILITIES)) * scanned[["size"]].to_numpy() / 20
    )
    sold = rng.poisson(shelves.share[:, _chains(scanned)] * baskets)
    # One store sends nothing for a while.
    sold[int(0.4 * len(sold)) : int(0.48 * len(sold)), 1] = 0
    week, store, product = np.nonzero(sold)
    quantity = sold[week, store, product]
    price = (shelves.price[week, _chains(scanned)[store], product] * _markups(scanned)[store]).round(2)
    return pd.DataFrame(
        {
            "store_id": scanned["store_id"].to_numpy()[store],
            "date": days[7 * week],
            "product_id": shelves.products["product_id"].to_numpy()[product],
            "quantity": quantity,
            "spend": (quantity * price).round(2),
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
        **{f"region[{name}]": effect for name, effect in prices.REGION_EFFECTS.items()},
        "log(volume)": prices.PACK_SIZE,
        "promotion_chance": prices.PROMOTION_PROBABILITY,
        "promotion_depth": prices.PROMOTION_DEPTH,
    }
    rows = [*by_category, *(("prices", None, *each) for each in shared.items())]
    rows += [
        (MODEL, kind, name, getattr(tastes, name)) for kind, tastes in TASTES.items() for name in PARAMETERS
    ]
    return pd.DataFrame(rows, columns=["model", "segment", "parameter", "value"])
