"""The simulated panel's baskets."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tradearea.estimation.store_choice.simulation.baskets import fill_baskets
from tradearea.estimation.store_choice.simulation.prices import PROBABILITIES, simulate_shelves


def test_a_basket_of_whole_packs_at_shelf_prices_costs_what_was_to_be_spent():
    rng, n = np.random.default_rng(0), 4000
    shelves = simulate_shelves(4, rng)
    trips = pd.DataFrame({"chain": rng.integers(6, size=n), "week": rng.integers(4, size=n)})
    trips = trips.assign(household=0, markup=1.02, spend=rng.uniform(6, 60, n))
    lines = fill_baskets(trips, PROBABILITIES[None] / PROBABILITIES.sum(), shelves, rng)

    shelf = (*trips.loc[lines["trip"], ["week", "chain"]].to_numpy().T, lines["product"])
    assert (shelves.share[shelf] > 0).all() and lines["quantity"].dtype.kind == "i"
    assert_allclose(lines["spend"] / lines["quantity"], 1.02 * shelves.price[shelf], atol=0.00501)
    miss = lines.groupby("trip")["spend"].sum() - trips["spend"]
    # The model's own shock moves spend by about three dollars.
    assert miss.notna().all() and abs(miss.mean()) < 0.1 and miss.std() < 0.4
