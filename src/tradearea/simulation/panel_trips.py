"""The households of a simulated panel, the days on which they shop, and the stores that they choose."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tradearea.spatial.sphere import arc, unit_vectors

STORE_CHOICE = {"distance": -0.4, "log(size)": 0.5}
# The standard deviation of a household's lasting taste for a chain.
LOYALTY = 1.2
_CONSIDERED = 40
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
    return pd.DataFrame(
        {
            "household_id": [f"H{number:06d}" for number in range(1, n + 1)],
            "household_type": np.select([size == 1, size == 2], ["Single", "Couple"], "Family"),
            "region": home["region"].to_numpy(),
            **{axis: (home[axis].to_numpy() + rng.normal(0, 0.005, n)).round(5) for axis in ("lat", "lon")},
            "income": pd.cut(income, [0, *_INCOME_BANDS], labels=list(_INCOME_BANDS.values())).astype(str),
            "household_size": size,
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
    chance = np.tile(weekday, n_weeks)[:, None] * trips_a_week * reports.repeat(7, axis=0)
    day, household = np.nonzero(rng.random(chance.shape) < chance)
    return pd.DataFrame({"household": household, "week": day // 7, "date": days[day]})


def choose_stores(
    trips: pd.DataFrame, households: pd.DataFrame, stores: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    """The position in `stores` of each trip's store: a logit among nearby stores that are open that day."""
    miles = arc(cdist(unit_vectors(households), unit_vectors(stores)), "mi")
    near = np.argsort(miles, axis=1, kind="stable")[:, :_CONSIDERED]
    chain, chains = pd.factorize(stores["chain"])
    utility = STORE_CHOICE["distance"] * miles + STORE_CHOICE["log(size)"] * np.log(stores["size"].to_numpy())
    utility += rng.normal(0, LOYALTY, (len(households), len(chains)))[:, chain]
    utility = np.take_along_axis(utility, near, axis=1)

    chosen, household = np.empty(len(trips), int), trips["household"].to_numpy()
    for date, rows in trips.groupby("date").indices.items():
        shut = ((stores["opened"] > date) | (stores["closed"] <= date)).to_numpy()
        who = household[rows]
        drawn = np.where(shut[near[who]], -np.inf, utility[who] + rng.gumbel(size=utility[who].shape))
        chosen[rows] = near[who, drawn.argmax(axis=1)]
    return chosen
