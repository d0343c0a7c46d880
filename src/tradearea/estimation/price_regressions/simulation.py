"""Simulated scanner data from chains in states with and without a ban on below-cost pricing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FIRST_WEEK = pd.Timestamp("2023-01-02")
# In log points: exposure's effect in each category, in turn, and the season's.
EXPOSURE_EFFECTS = {"tuna": 0.10, "oatmeal": 0.05}
SEASON_EFFECTS = {"peak": -0.06, "peak:both": 0.02, "peak:ban_only": 0.05}
# Oatmeal's is made of whole months, so its main effect cannot be estimated.
_SEASONS = {"tuna": ("02-20", "04-08"), "oatmeal": ("11-01", "02-29")}

STUDY_SECTIONS = """\
[inputs.scanner]
path = "data/scanner.csv"

[inputs.bans]
path = "data/bans.csv"

[price_regressions.bans]
# Oatmeal's season is made of whole months, so the run will say that its main effect is absorbed.
peak_seasons = { tuna = [["02-20", "04-08"]], oatmeal = [["11-01", "02-29"]] }
"""


@dataclass(frozen=True)
class SimulatedScanner:
    stores: pd.DataFrame
    products: pd.DataFrame
    scanner: pd.DataFrame
    bans: pd.DataFrame
    # The planted effects. A segment is a category and a regression, such as "tuna: spillover".
    truth: pd.DataFrame
    peak_seasons: dict[str, tuple[str, str]]


def simulate_scanner(
    n_stores: int = 240,
    n_chains: int = 48,
    n_states: int = 8,
    counties_per_state: int = 4,
    n_weeks: int = 52,
    n_categories: int = 2,
    products_per_category: int = 2,
    seed: int = 0,
) -> SimulatedScanner:
    """Every store sells every product every week. Units do not respond to prices, so exposure is exogenous."""
    rng = np.random.default_rng(seed)
    # Even states have a ban. Chains are in both kinds of state (twice as often), in ban states, or in the others.
    chain = np.arange(n_stores) % n_chains
    in_both, ban_only = chain % 4 < 2, chain % 4 == 2
    banned = np.where(in_both, np.arange(n_stores) // n_chains % 2 == 0, ban_only)
    banned = np.where(in_both & (np.arange(n_stores) >= 2 * n_chains), rng.random(n_stores) < 0.5, banned)
    # The later a chain, the fewer states it can be in.
    reach = np.maximum(n_states // 2 // (1 + chain // 24), 1)
    state = 2 * ((chain // 4 + rng.integers(reach)) % (n_states // 2)) + ~banned
    county = rng.integers(counties_per_state, size=n_stores)
    stores = pd.DataFrame(
        {
            "store_id": [f"S-scan{number + 1}" for number in range(n_stores)],
            "chain": [f"Chain {number + 1}" for number in chain],
            "county": [f"County {number + 1}" for number in county],
            "state": [f"State-{number + 1}" for number in state],
            "lat": (30 + 2 * (state % 8) + rng.random(n_stores)).round(4),
            "lon": (-120 + 2 * (state // 8) + rng.random(n_stores)).round(4),
        }
    )
    weeks = pd.date_range(FIRST_WEEK, periods=n_weeks, freq="7D")
    month, day = pd.factorize(weeks.to_period("M"))[0], np.array(weeks.strftime("%m-%d"))
    models = [list(EXPOSURE_EFFECTS)[k % 2] for k in range(n_categories)]
    names = [model if k < 2 else f"{model} {k // 2 + 1}" for k, model in enumerate(models)]
    shape = (n_weeks, n_stores, n_categories, products_per_category)
    quantity, spend, truth = np.empty(shape, np.int32), np.empty(shape), []

    for k, (name, model) in enumerate(zip(names, models, strict=True)):
        traffic = rng.normal(0, 0.3, (n_weeks, n_chains, 2))[:, chain, banned.astype(int)]
        traffic += rng.normal(4, 0.3, n_stores)
        quantity[:, :, k] = 1 + rng.poisson(np.exp(traffic)[..., None], (n_weeks, n_stores, shape[3]))
        units, members = quantity[:, :, k].sum(axis=2), np.eye(n_chains)[chain]
        exposure = ((units * banned) @ members / (units @ members))[:, chain]
        first, last = _SEASONS[model]
        peak = (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)
        main, if_both, if_ban_only = SEASON_EFFECTS.values()
        level = EXPOSURE_EFFECTS[model] * exposure
        level += np.outer(peak, main + if_both * in_both + if_ban_only * ban_only)
        level += rng.normal(0, 0.01, (n_weeks, n_chains))[:, chain] + rng.normal(0, 0.02, n_chains)[chain]
        level += rng.normal(0, 0.03, (n_states, counties_per_state))[state, county]
        level += rng.normal(0, 0.02, (month.max() + 1, n_states))[month][:, state]
        log_price = level[..., None] + rng.normal(0.8, 0.1, shape[3])
        log_price += rng.normal(0, 0.02, log_price.shape)
        spend[:, :, k] = (quantity[:, :, k] * np.exp(log_price)).round(2)
        for regression in ("chains", "chains_both", "spillover"):
            truth.append((f"{name}: {regression}", "exposure", EXPOSURE_EFFECTS[model]))
        truth += [(f"{name}: season", *effect) for effect in SEASON_EFFECTS.items()]

    categories = np.repeat(names, products_per_category)
    ids = [f"P-scan{number + 1}" for number in range(len(categories))]
    week, store, product = np.indices((n_weeks, n_stores, len(ids)), np.int32).reshape(3, -1)
    scanner = {
        "store_id": pd.Categorical.from_codes(store, stores["store_id"]),
        "date": weeks[week],
        "product_id": pd.Categorical.from_codes(product, ids),
        "quantity": quantity.ravel(),
        "spend": spend.ravel(),
    }
    return SimulatedScanner(
        stores,
        pd.DataFrame({"product_id": ids, "product_group": categories, "category": categories}),
        pd.DataFrame(scanner),
        pd.DataFrame({"state": sorted(set(stores["state"][banned])), "category": None}),
        pd.DataFrame([("bans", *row) for row in truth], columns=["model", "segment", "parameter", "value"]),
        {name: _SEASONS[model] for name, model in zip(names, models, strict=True)},
    )
