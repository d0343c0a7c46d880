"""Trips drawn from the store choice model, with known tastes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.spatial.choice_sets import choice_sets
from tradearea.study.choice_rule import ChoiceRule


def simulate_trips(
    stores: pd.DataFrame,
    households: pd.DataFrame,
    prices: pd.DataFrame,
    tastes: Mapping[str, Tastes],
    seed: int = 0,
    *,
    rule: ChoiceRule | None = None,
    unit: str = "mi",
    trips_each: int = 1,
) -> pd.DataFrame:
    """The `trips` input: each trip falls on the first day of a random period, and has its own taste shock.

    `households` have a location, `budget` and `household_type`, and a `region` if `prices` do. `prices` are over
    all categories. A trip whose share of the budget comes out at 0 or below has `spend` 0. A fit sets such trips
    aside, which truncates the shock, so choose tastes that make them rare.
    """
    # A stream of its own: the caller may have drawn the budgets from this seed, and the shocks would repeat them.
    rng = np.random.default_rng([seed, *b"trips"])
    trips = households.loc[households.index.repeat(trips_each)].reset_index(drop=True)
    prices = prices.assign(period=pd.to_datetime(prices["period"]))
    trips["period"] = rng.choice(np.unique(prices["period"]), len(trips))
    sets = choice_sets(trips, stores, rule or ChoiceRule(), unit)
    if not sets.sizes.all():
        raise ValueError("Some household has no store in its choice set.")
    trip, store = sets.tract, sets.store

    by = [
        name
        for name in ("region", "household_type", "period")
        if name in prices and prices[name].notna().any()
    ]
    pairs = trips[by].iloc[trip].assign(chain=stores["chain"].to_numpy()[store])
    price = pairs.merge(prices, "left", ["chain", *by], validate="many_to_one")["value"].to_numpy(float)
    if np.isnan(price).any():
        raise ValueError(f"There is no price for {pairs[np.isnan(price)].iloc[0].to_dict()}.")

    kind, kinds = pd.factorize(trips["household_type"])
    table = pd.DataFrame([tastes[name].model_dump(exclude={"chain_effects"}) for name in kinds])
    own = {name: table[name].to_numpy(float)[kind[trip]] for name in table}
    effects = np.array([stores["chain"].map(tastes[name].chain_effects).fillna(0) for name in kinds], float)
    size, parking = stores.reindex(columns=["size", "parking"], fill_value=0).to_numpy(float)[store].T
    budget = trips["budget"].to_numpy(float)[trip]

    shock = own["sigma"] * rng.standard_normal(len(trips))[trip]
    level = own["delta"] + own["price"] * np.log(price) + np.log(budget) + own["size"] * size + shock
    utility = own["distance"] * sets.distance + own["parking"] * parking + effects[kind[trip], store]
    utility += own["mu"] * level * price ** -own["gamma"] + rng.gumbel(size=len(store))
    chosen = np.lexsort((-utility, trip))[sets.start[:-1]]
    spend = ((own["gamma"] * level - own["price"]) * budget)[chosen]
    return pd.DataFrame(
        {
            "household_id": trips["household_id"],
            "date": trips["period"],
            "store_id": stores["store_id"].to_numpy()[store[chosen]],
            "spend": np.maximum(spend, 0.0),
        }
    )
