"""The households of a simulated panel, the days on which they shop, and the stores that they choose."""

import numpy as np
import pandas as pd

from tradearea.estimation.store_choice.simulation import choices as store_choice
from tradearea.estimation.store_choice.tastes import Tastes

PARAMETERS = ("distance", "parking", "size", "price", "delta", "gamma", "sigma", "mu")
# Distance is in miles, size in square feet, and a budget in dollars for a week's groceries.
TASTES = {
    name: Tastes.model_validate(
        dict(zip((*PARAMETERS, "log_budget_mean", "log_budget_sd"), values, strict=True))
    )
    for name, values in {
        "Single": (-0.55, 0.0010, 1.0e-6, -0.9, -9.4, 0.10, 0.50, 14.0, 3.9, 0.35),
        "Couple": (-0.45, 0.0015, 1.2e-6, -1.0, -11.4, 0.09, 0.50, 15.0, 4.2, 0.35),
        "Family": (-0.40, 0.0020, 1.5e-6, -1.1, -13.8, 0.08, 0.55, 16.0, 4.4, 0.35),
    }.items()
}
_INCOME_BANDS = {
    25_000: "Under 25K",
    50_000: "25-49K",
    75_000: "50-74K",
    100_000: "75-99K",
    150_000: "100-149K",
    np.inf: "150K+",
}


def simulate_households(n: int, tracts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    home = tracts.iloc[rng.choice(len(tracts), n, p=tracts["population"] / tracts["population"].sum())]
    size = 1 + rng.poisson(home["household_size"].to_numpy() - 1)
    income = 1.4 * home["income"].to_numpy() * np.sqrt(size) * rng.lognormal(0, 0.45, n)
    kind = np.minimum(size, len(TASTES)) - 1
    mean, sd = np.array([(each.log_budget_mean, each.log_budget_sd) for each in TASTES.values()])[kind].T
    return pd.DataFrame(
        {
            "household_id": [f"H{number:06d}" for number in range(1, n + 1)],
            "household_type": np.array(list(TASTES))[kind],
            "region": home["region"].to_numpy(),
            **{axis: (home[axis].to_numpy() + rng.normal(0, 0.005, n)).round(5) for axis in ("lat", "lon")},
            "income": pd.cut(income, [0, *_INCOME_BANDS], labels=list(_INCOME_BANDS.values())).astype(str),
            "household_size": size,
            "budget": rng.lognormal(mean, sd).round(2),
        }
    )


def count_households(tracts: pd.DataFrame) -> pd.DataFrame:
    """Each tract's households by type, from the same distribution of sizes as the panel's."""
    others = tracts["household_size"].to_numpy() - 1
    single, couple = np.exp(-others), others * np.exp(-others)
    counts = np.c_[single, couple, 1 - single - couple] * (
        tracts[["population"]].to_numpy() / (1 + others[:, None])
    )
    return pd.DataFrame(
        {
            "tract_id": tracts["tract_id"].to_numpy().repeat(len(TASTES)),
            "household_type": np.tile(list(TASTES), len(tracts)),
            "households": counts.round().astype(int).ravel(),
        }
    )


def simulate_trips(n_households: int, days: pd.DatetimeIndex, rng: np.random.Generator) -> pd.DataFrame:
    """One row for each trip: its `household` (a position), `week` and `date`. `days` are whole weeks."""
    n_weeks = len(days) // 7
    weeks = np.arange(n_weeks)[:, None]
    # Some households join late or leave early, and all miss a week now and then.
    joins, leaves = rng.uniform(0, 0.4 * n_weeks, (2, n_households)) * (rng.random((2, n_households)) < 0.12)
    reports = (weeks >= joins) & (weeks < n_weeks - leaves) & (rng.random((n_weeks, n_households)) > 0.06)
    trips_a_week = rng.gamma(8, 0.2, n_households)
    weekday = np.array([0.11, 0.11, 0.12, 0.13, 0.16, 0.21, 0.16])
    probability = np.tile(weekday, n_weeks)[:, None] * trips_a_week * reports.repeat(7, axis=0)
    day, household = np.nonzero(rng.random(probability.shape) < probability)
    return pd.DataFrame({"household": household, "week": day // 7, "date": days[day]})


def choose_stores(
    trips: pd.DataFrame,
    households: pd.DataFrame,
    stores: pd.DataFrame,
    prices: pd.DataFrame,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each trip's `store` (a position) and `spend`, from the store choice model among the stores open that day."""
    changes = np.sort(pd.concat([stores["opened"], stores["closed"]]).dropna().to_numpy())
    months = trips["date"].dt.to_period("M").dt.start_time
    chosen = []
    for (month, _), alike in trips.groupby([months, np.searchsorted(changes, trips["date"], "right")]):
        date = alike["date"].iloc[0]
        shut = (stores["opened"] > date) | (stores["closed"] <= date)
        shoppers, faced = households.iloc[alike["household"]], prices[prices["period"] == month]
        drawn = store_choice.simulate_trips(
            stores[~shut], shoppers.reset_index(drop=True), faced, TASTES, int(rng.integers(2**32))
        )
        chosen.append(drawn.set_index(alike.index))
    found = pd.concat(chosen)
    return found[["spend"]].assign(store=pd.Index(stores["store_id"]).get_indexer(found["store_id"]))
