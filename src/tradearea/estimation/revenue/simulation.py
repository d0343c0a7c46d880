"""A simulated grocery market whose revenues come from the revenue model at known parameters."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.simulated_region import locate, simulate_tracts
from tradearea.estimation.revenue.demand import Demand
from tradearea.spatial.density import density
from tradearea.spatial.sphere import EARTH_RADIUS_KM, KM_PER_UNIT, unit_vectors
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel


class Chain(NamedTuple):
    name: str
    owner: str | None
    format: str
    share_of_stores: float
    size: float
    effect: float
    # How strongly its stores lean to the east, and to city centres.
    eastward: float
    urban: float


CHAINS = (
    Chain("Alder Market", "Alder", "grocery", 0.17, 46_000, -1.0, 0.9, 0.0),
    Chain("Alder Express", "Alder", "grocery", 0.06, 12_000, -1.5, 0.9, 2.5),
    Chain("Birch Foods", "Birch", "grocery", 0.17, 41_000, -1.1, -0.9, -0.3),
    Chain("Cedar Fresh", "Cedar", "grocery", 0.08, 30_000, -0.9, 0.0, 1.5),
    Chain("Dime Saver", "Dime Saver", "grocery", 0.12, 15_000, -1.5, -0.2, 0.0),
    Chain("Independent", None, "grocery", 0.17, 14_000, -1.8, 0.0, -1.0),
    Chain("Everymart", "Everymart", "supercenter", 0.11, 66_000, -0.4, 0.0, -1.0),
    Chain("Fieldhouse", "Fieldhouse", "supercenter", 0.05, 58_000, -0.9, 0.5, 0.0),
    Chain("Granary Club", "Granary", "club", 0.04, 125_000, -1.3, 0.0, 0.5),
    Chain("Everymart Club", "Everymart", "club", 0.03, 120_000, -1.6, 0.0, 0.5),
)
SETTINGS = {
    "utility": "distance + distance:log(income) + club:distance + log(size) + chain",
    "outside": "log(income) + log(density)",
    "nests": "format",
}
RADIUS = 10.0
SHARED_WITHIN = 5.0
TRUTH = {
    "distance": -0.22,
    "distance:log(income)": -0.1,
    "club:distance": 0.13,
    "log(size)": 0.4,
    **{f"chain[{chain.name}]": chain.effect for chain in CHAINS},
    "outside:log(income)": 0.7,
    "outside:log(density)": 0.45,
    "mu[club]": 0.7,
    "mu[grocery]": 0.72,
    "mu[supercenter]": 0.78,
    "alpha": 0.13,
}


@dataclass(frozen=True)
class SimulatedMarket:
    """A simulated market, with the model that made its revenues.

    Attributes
    ----------
    stores, tracts : DataFrame
        The frames to pass to `tradearea.fit`.
    truth : Series
        The true value of each parameter.
    settings : dict
        The arguments of `tradearea.fit` that describe the true model.
    """

    stores: pd.DataFrame
    tracts: pd.DataFrame
    truth: pd.Series
    settings: dict[str, Any]


def simulate_market(
    n_tracts: int = 2000, *, seed: int = 0, noise: float = 0.15, shared_noise: float = 0.0
) -> SimulatedMarket:
    """Simulates a region with ten invented chains, whose revenues come from the revenue model.

    Parameters
    ----------
    n_tracts : int
        The number of tracts, at least 100. There is about one store for two tracts.
    seed : int
        Seeds the map and the errors.
    noise : float
        The standard deviation of the error in log revenue.
    shared_noise : float
        That of a further error, which neighbours share: its correlation is exp(-(miles / 5)^2).

    Returns
    -------
    SimulatedMarket
        The `stores` and `tracts`, the true parameters, and the `settings` to fit them with.
    """
    if n_tracts < 100:
        raise InputError(f"n_tracts is {n_tracts}. A market needs at least 100, to hold every chain.")
    for name, value in (("noise", noise), ("shared_noise", shared_noise)):
        if not 0 <= value < np.inf:
            raise InputError(f"{name} is {value}. It is a standard deviation: give 0 or more.")
    rng = np.random.default_rng(seed)
    tracts = simulate_tracts(n_tracts, rng)
    stores = pd.concat([_place(chain, tracts, rng) for chain in CHAINS], ignore_index=True)
    stores.insert(0, "store_id", [f"S{number:05d}" for number in range(1, len(stores) + 1)])
    tracts = tracts.drop(columns=["east", "north", "urban"])

    market = Market.build(stores, tracts.assign(density=density(tracts)), ChoiceRule(radius=RADIUS), "mi")
    demand = Demand(market, RevenueModel.model_validate(SETTINGS), Coding(), learn=True)
    truth = pd.Series(TRUTH, name="value").rename_axis("parameter")[demand.names]
    expected = pd.Series(demand.revenues(truth.to_numpy()), index=market.stores["store_id"])
    stores["revenue"] = stores["store_id"].map(expected) * np.exp(rng.normal(0, noise, len(stores)))
    if shared_noise:
        stores["revenue"] *= np.exp(shared_noise * smooth_field(stores, rng))
    return SimulatedMarket(stores, tracts, truth, {**SETTINGS, "radius": RADIUS})


def smooth_field(stores: pd.DataFrame, rng: np.random.Generator, n_waves: int = 1000) -> np.ndarray:
    """A sum of random waves has unit variance and a Gaussian correlation, with no stores-by-stores matrix."""
    miles = unit_vectors(stores) * EARTH_RADIUS_KM / KM_PER_UNIT["mi"]
    waves = rng.normal(0, np.sqrt(2) / SHARED_WITHIN, (n_waves, 3))
    total = np.zeros(len(stores))
    for wave, phase in zip(waves, rng.uniform(0, 2 * np.pi, n_waves), strict=True):
        total += np.cos(miles @ wave + phase)
    return total * np.sqrt(2 / n_waves)


def _place(chain: Chain, tracts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Stores open near people, so each one stands within a few miles of a tract."""
    n = max(2, round(chain.share_of_stores * len(tracts) / 2))
    lean = chain.eastward * tracts["east"] / tracts["east"].std() + chain.urban * tracts["urban"]
    weight = (
        tracts["population"]
        * np.exp(lean)
        * np.where(tracts["urban"] > 0, 1.0, 0.02 if chain.format == "club" else 0.45)
    )
    near = tracts.iloc[rng.choice(len(tracts), n, replace=False, p=weight / weight.sum())]
    east, north = near[["east", "north"]].to_numpy().T + rng.uniform(-1.2, 1.2, (2, n))
    return pd.DataFrame(
        {
            "chain": chain.name,
            "owner": pd.Series([chain.owner] * n, dtype="str"),
            "format": chain.format,
            "club": chain.format == "club",
            **locate(east, north),
            "size": np.round(
                chain.size * rng.lognormal(0, 0.3 if chain.format == "grocery" else 0.12, n), -2
            ),
        }
    )
