"""Households, stores and prices for the multi-category model, with true parameters near the published ones.

The magnitudes are those of Thomassen, Smith, Seiler and Schiraldi (2017), tables 1 to 3. The chains and places are
invented.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.core.simulated_region import locate
from tradearea.estimation.multi_category.parameters import Parameters
from tradearea.estimation.multi_category.sample import Sample, time_dummies
from tradearea.spatial.sphere import arc, search_tree, unit_vectors

SPEND_UNIT = 10.0
# Milk is kept at every size, and last, since the last category's beta0 is 1.
_CATEGORIES = pd.DataFrame(
    [
        ("bakery", 2.085, 19.852, 3.47),
        ("dairy", 1.418, 11.239, 3.33),
        ("drink", 1.096, 3.802, 4.91),
        ("dry", 1.901, 10.536, 5.68),
        ("produce", 2.665, 15.952, 7.11),
        ("household", 1.115, 4.360, 6.19),
        ("meat", 2.309, 8.901, 10.34),
        ("milk", 1.0, 14.062, 1.17),
    ],
    columns=["category", "beta0", "curvature", "spend"],
).set_index("category")
_FIRST_KEPT = ["milk", "meat", "drink", "dry", "dairy", "bakery", "produce", "household"]
_INTERACTIONS = {
    ("drink", "dry"): 1.742,
    ("dairy", "milk"): 1.368,
    ("bakery", "produce"): 0.269,
    ("bakery", "meat"): 0.572,
    ("produce", "meat"): 0.076,
}
# Each chain's share of stores, usual floor area in square feet, price level, and appeal beyond those.
_CHAINS = pd.DataFrame(
    [
        ("Alder", 0.17, 31_000, 1.10, 0.1),
        ("Birch", 0.09, 45_000, 1.01, 0.1),
        ("Cedar", 0.13, 30_000, 1.21, 0.1),
        ("Dogwood", 0.10, 9_000, 0.82, -0.2),
        ("Elm", 0.08, 33_000, 1.06, 0.0),
        ("Fir", 0.06, 19_000, 1.39, 0.0),
        ("Gum", 0.06, 9_000, 1.70, 0.1),
        ("Hazel", 0.06, 5_000, 1.12, 0.0),
        ("Ivy", 0.25, 11_000, 1.19, -0.2),
    ],
    columns=["chain", "share", "size", "price", "appeal"],
).set_index("chain")
_SQUARE_MILES_PER_STORE = 5.0
_FIRST_MONDAY = "2022-01-03"


@dataclass(frozen=True)
class Region:
    """`price` is by week, chain and category. A household's `income` is weekly, and a store's `size` in square feet."""

    stores: pd.DataFrame
    households: pd.DataFrame
    mondays: pd.DatetimeIndex
    chains: list[str]
    categories: list[str]
    price: np.ndarray

    def sample(self, week: np.ndarray, nearest: int) -> Sample:
        """`week` is (households, weeks), and holds positions in `mondays`."""
        points, homes = unit_vectors(self.stores), self.households
        chords, store = search_tree(points).query(unit_vectors(homes), list(range(1, nearest + 1)))
        store, chords = (np.repeat(each[:, None], week.shape[1], 1) for each in (store, chords))
        chain = pd.Index(self.chains).get_indexer(self.stores["chain"])
        terms, time = time_dummies(self.mondays.to_numpy()[week])
        return Sample(
            categories=self.categories,
            chains=self.chains,
            time_terms=terms,
            store_ids=self.stores["store_id"].to_numpy(object),
            store_chain=chain,
            log_area=np.log(self.stores["size"].to_numpy(float) / 1000),
            store_point=points,
            household_ids=homes["household_id"].to_numpy(object),
            household_size=homes["household_size"].to_numpy(float),
            income_per_head=(homes["income"] / homes["household_size"]).to_numpy(float),
            cars=homes["cars"].to_numpy(float),
            store=store,
            distance=arc(chords, "km"),
            price=self.price[week[:, :, None], chain[store]],
            time=time,
            spend_unit=SPEND_UNIT,
        )


def simulate_region(
    households: int, stores: int, categories: int, chains: int, weeks: int, rng: np.random.Generator
) -> Region:
    """`stores` in all, most of them in towns, and prices for `weeks` weeks in a row."""
    if not (1 <= categories <= len(_CATEGORIES) and 1 <= chains <= len(_CHAINS)):
        raise ValueError(f"There can be up to {len(_CATEGORIES)} categories and {len(_CHAINS)} chains.")
    firms = _CHAINS.iloc[:chains]
    half_width = np.sqrt(stores * _SQUARE_MILES_PER_STORE) / 2
    towns = rng.uniform(-half_width, half_width, (max(2, stores // 12), 2))

    def places(n: int, spread: float) -> pd.DataFrame:
        points = towns[rng.integers(len(towns), size=n)] + rng.normal(0, spread, (n, 2))
        rural = rng.random(n) < 0.2
        points[rural] = rng.uniform(-half_width, half_width, (rural.sum(), 2))
        return pd.DataFrame(locate(*points.T))

    counts = np.ceil(stores * firms["share"] / firms["share"].sum()).astype(int)
    chain = rng.permutation(np.repeat(firms.index.to_numpy(), counts))[:stores]
    shops = places(stores, 1.2).assign(
        store_id=[f"S{i:04}" for i in range(stores)],
        chain=chain,
        size=(firms["size"][chain].to_numpy() * rng.lognormal(0, 0.45, stores)).round(-1).astype(int),
    )
    size = rng.choice(np.arange(1, 7), households, p=[0.17, 0.33, 0.19, 0.2, 0.08, 0.03])
    homes = places(households, 1.6).assign(
        household_id=[f"H{i:05}" for i in range(households)],
        household_size=size,
        income=(size * rng.lognormal(5.3, 0.5, households)).round(),
        cars=(rng.random(households) < 0.8).astype(int),
    )
    # Prices move more from week to week than the paper's do, so that small samples identify their effect too.
    level = firms["price"].to_numpy()[:, None] * rng.lognormal(0, 0.06, (chains, categories))
    price = level * rng.lognormal(0, 0.1, (weeks, chains, categories))
    names = [name for name in _CATEGORIES.index if name in _FIRST_KEPT[:categories]]
    mondays = pd.date_range(_FIRST_MONDAY, periods=weeks, freq="7D")
    return Region(shops, homes, mondays, list(firms.index), names, price / price[0, 0])


def interactions_among(categories: list[str]) -> tuple[tuple[int, int], ...]:
    """The entries of the true Lambda above its diagonal that are not zero, as a `Variant` takes them."""
    pairs = [pair for pair in _INTERACTIONS if set(pair) <= set(categories)]
    return tuple(sorted((categories.index(one), categories.index(other)) for one, other in pairs))


def true_parameters(region: Region, time_terms: int, rng: np.random.Generator) -> Parameters:
    """`xi` is set so that spend and the share of weeks without a category come out near the paper's."""
    names = region.categories
    table, firms = _CATEGORIES.loc[names], _CHAINS.loc[region.chains]
    curvature = np.diag(table["curvature"].to_numpy())
    for one, other in interactions_among(names):
        curvature[one, other] = curvature[other, one] = _INTERACTIONS[names[one], names[other]]
    beta0, price = table["beta0"].to_numpy(), region.price.mean(axis=0)
    quantity = table["spend"].to_numpy() / SPEND_UNIT / price.mean(axis=0)
    # What size, floor area and the choice of the best store add to taste, and the mean of alpha.
    usual_taste, usual_alpha = 3.6, 2.5
    appeal = firms["appeal"].to_numpy()[:, None] + rng.normal(0, 0.15, price.shape)
    return Parameters(
        xi=curvature @ quantity + usual_alpha * price + beta0 * (appeal - usual_taste),
        beta0=beta0,
        beta_household=0.477,
        beta_area=0.456,
        beta_time=rng.normal(0, 0.08, time_terms),
        sigma=np.array([0.208, 0.920, 0.677, 1.129]),
        curvature=curvature,
        alpha=np.array([1.839, 32.881]),
        gamma=np.array([7.528, 10.269, 0.440, 0.394]),
    )
