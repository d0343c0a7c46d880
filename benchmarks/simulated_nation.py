"""A simulated country of the national case's size, so that the speed benchmarks need no reference data.

As a command, `simulated_nation.py FOLDER` writes it in the layout of the reference data.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

N_TRACTS, N_STORES, N_CITIES, N_CHAINS = 53_368, 24_117, 320, 38
RADIUS = 10
NOISE = 0.36
# In miles, for a city of 1,000 tracts. It is set to give about as many pairs as the national case has.
SPREAD = 8.5
MILES_PER_DEGREE = 69.1
MODEL = {
    "utility": "distance + log(size) + log(employees) + log(checkouts) + club:distance"
    " + (distance + log(size) + log(employees) + log(checkouts) + club:distance)"
    ":(log(income) + household_size + urban + vehicle_share)"
    " + chain + chain:log(income)",
    "outside": "log(income):household_size + household_size + urban + vehicle_share + log(income):urban"
    " + household_size:urban + vehicle_share:urban",
    "nests": "format",
}
MAIN_EFFECTS = {
    "distance": -0.22,
    "club:distance": 0.1,
    "log(size)": 0.3,
    "log(employees)": 0.2,
    "log(checkouts)": 0.2,
    "mu[club]": 0.7,
    "mu[grocery]": 0.72,
    "mu[supercenter]": 0.78,
    "alpha": 0.13,
}


def simulate(n_tracts: int, n_stores: int, n_cities: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Stores, tracts and the true parameters. Revenues come from `MODEL`, with noise."""
    rng = np.random.default_rng(0)
    tracts = _tracts(n_tracts, n_cities, rng)
    stores = _stores(n_stores, tracts, rng)
    market = Market.build(stores, tracts, ChoiceRule(radius=RADIUS), "mi")
    demand = Demand(market, RevenueModel.model_validate(MODEL), Coding(), learn=True)
    truth = pd.Series({name: _true_value(name, rng) for name in demand.names}, name="value")
    expected = pd.Series(demand.revenues(truth.to_numpy()), index=market.stores["store_id"])
    stores["revenue"] = stores["store_id"].map(expected) * np.exp(rng.normal(0, NOISE, n_stores))
    return stores, tracts, truth.rename_axis("parameter")


def _true_value(name: str, rng: np.random.Generator) -> float:
    if name in MAIN_EFFECTS:
        return MAIN_EFFECTS[name]
    if name.startswith("chain["):
        return rng.normal(-1.3, 0.3) if name.endswith("]") else rng.normal(0, 0.2)
    return rng.normal(0, 0.01 if "distance" in name else 0.05)


def _tracts(n: int, n_cities: int, rng: np.random.Generator) -> pd.DataFrame:
    """Cities follow a rank-size rule, and stand within the bounds that `national_copies.py` needs."""
    share = np.arange(1, n_cities + 1) ** -0.9
    share /= share.sum()
    city = rng.choice(n_cities, n, p=share)
    from_centre = rng.gamma(2, 1, n)
    miles, bearing = from_centre * SPREAD * (share[city] * n / 1000) ** 0.35, rng.uniform(0, 2 * np.pi, n)
    lat = rng.uniform(31, 46, n_cities)[city] + miles * np.cos(bearing) / MILES_PER_DEGREE
    east = miles * np.sin(bearing) / MILES_PER_DEGREE / np.cos(np.radians(lat))
    return pd.DataFrame(
        {
            "tract_id": [f"T{number:05d}" for number in range(n)],
            "lat": lat,
            "lon": rng.uniform(-119, -76, n_cities)[city] + east,
            "population": rng.lognormal(8.3, 0.4, n).round().astype(int),
            "income": rng.lognormal(10.3, 0.45, n).round(),
            "household_size": rng.uniform(1.8, 3.6, n).round(2),
            "vehicle_share": rng.beta(20, 2, n).round(3),
            "urban": (2 * np.exp(-from_centre / 2)).round(3),
        }
    )


def _stores(n: int, tracts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each store stands a mile or so from a tract."""
    share = np.arange(1, N_CHAINS + 1) ** -0.2
    number = rng.choice(N_CHAINS, n, p=share / share.sum()) + 1
    kind = np.select([number % 12 == 0, number % 12 == 6], ["club", "supercenter"], "grocery")
    typical = pd.Series(kind).map({"grocery": 28_000, "supercenter": 65_000, "club": 120_000}).to_numpy()
    size = (typical * rng.lognormal(0, 0.4, n)).round(-2)
    lat, lon = (
        tracts[["lat", "lon"]].sample(n, random_state=rng).to_numpy() + rng.normal(0, 0.015, (n, 2))
    ).T
    chain = [f"Chain {k:02d}" for k in number]
    return pd.DataFrame(
        {
            "store_id": [f"S{k:05d}" for k in range(n)],
            "chain": chain,
            "owner": chain,
            "format": kind,
            "club": kind == "club",
            "lat": lat,
            "lon": lon,
            "size": size,
            "employees": np.ceil(size / 500 * rng.lognormal(0, 0.4, n)),
            "checkouts": np.ceil(size / 3500 * rng.lognormal(0, 0.3, n)),
        }
    )


def write(folder: Path, n_tracts: int = N_TRACTS, n_stores: int = N_STORES, n_cities: int = N_CITIES) -> None:
    data, case = folder / "data/national", folder / "cases/national"
    data.mkdir(parents=True, exist_ok=True)
    case.mkdir(parents=True, exist_ok=True)
    stores, tracts, truth = simulate(n_tracts, n_stores, n_cities)
    stores.to_parquet(data / "stores.parquet")
    tracts.to_parquet(data / "tracts.parquet")
    truth.to_csv(data / "truth.csv")
    lines = ['distance_unit = "mi"']
    for name in ("stores", "tracts"):
        lines += [f"[inputs.{name}]", f'path = "../../data/national/{name}.parquet"']
    lines += ["[choice_sets]", f"radius = {RADIUS}", "[models.baseline]"]
    lines += [f'{key} = "{value}"' for key, value in MODEL.items()]
    (case / "tradearea.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
