"""A small simulated market whose revenues come from `plain_model`, not from tradearea."""

import numpy as np
import pandas as pd
from plain_model import PlainModel

RADIUS = 8.0
SETTINGS = {
    "utility": "distance + distance:log(income) + log(size) + chain",
    "outside": "log(income)",
    "nests": "format",
    "radius": RADIUS,
}
TRUTH = {
    "distance": -0.4,
    "distance:log(income)": 0.1,
    "log(size)": 0.5,
    "chain[A]": -0.5,
    "chain[B]": -1.0,
    "chain[C]": 0.2,
    "chain[D]": -0.2,
    "outside:log(income)": 0.6,
    "mu[club]": 0.7,
    "mu[grocery]": 0.5,
    "alpha": 0.15,
}


def factors(stores, tracts):
    return {
        "log(size)": ("store", np.log(stores["size"])),
        "log(checkouts)": ("store", np.log(stores["checkouts"])),
        "standard": ("store", stores["standard"]),
        "log(income)": ("tract", np.log(tracts["income"])),
        "age": ("tract", tracts["age"]),
    }


def plain(stores, tracts, nests="format", centred_like=None):
    return PlainModel(stores, tracts, RADIUS, factors, nests, centred_like)


def small_market(noise=0.1, seed=0, n_stores=120, n_tracts=200):
    """Stores and tracts. Clubs have no checkout count, and the last tract is far from every store."""
    rng = np.random.default_rng(seed)
    tracts = pd.DataFrame(
        {
            "tract_id": [f"t{number:03d}" for number in range(n_tracts)],
            "lat": np.r_[41 + rng.uniform(0, 0.7, n_tracts - 1), 43],
            "lon": -93 + rng.uniform(0, 0.9, n_tracts),
            "population": rng.integers(1000, 6000, n_tracts),
            "income": 30_000 * rng.lognormal(0, 0.4, n_tracts),
            "age": rng.normal(4, 1, n_tracts),
            "region": rng.choice(["east", "north", "west"], n_tracts),
        }
    )
    near = tracts.iloc[rng.integers(0, n_tracts - 1, n_stores)]
    chain = np.resize(list("ABCD"), n_stores)
    standard = np.isin(chain, ["A", "B"])
    stores = pd.DataFrame(
        {
            "store_id": [f"s{number:03d}" for number in range(n_stores)],
            "chain": chain,
            "format": np.where(standard, "grocery", "club"),
            "standard": standard,
            "lat": near["lat"].to_numpy() + rng.uniform(-0.03, 0.03, n_stores),
            "lon": near["lon"].to_numpy() + rng.uniform(-0.03, 0.03, n_stores),
            "size": 30_000 * rng.lognormal(0, 0.5, n_stores),
            "checkouts": np.where(standard, rng.integers(2, 20, n_stores), np.nan),
        }
    )
    stores["revenue"] = plain(stores, tracts).revenues(TRUTH) * rng.lognormal(0, noise, n_stores)
    return stores, tracts
