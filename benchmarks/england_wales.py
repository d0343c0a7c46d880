"""Store choice and a Sainsbury's-Asda merger on the stores and census areas of England and Wales.

The places are real if TRADEAREA_REFERENCE is set, and simulated if not. The panel, its tastes, the prices, parking
and the areas' household types are always simulated, so the price rises say nothing about that merger.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import england_wales_data, machine, measure, run_study
from pyproj import Transformer
from scipy.cluster.vq import kmeans2

from tradearea.estimation.store_choice.simulation.choices import simulate_trips
from tradearea.estimation.store_choice.simulation.trips import PARAMETERS
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.warehouse.connection import reading

N_HOUSEHOLDS, N_TYPES, N_REGIONS, N_MONTHS = 17_000, 8, 10, 12
# Square feet, by the start of the size band.
SIZES = {"< 3,0": 2_000, "3,013": 9_000, "15,06": 22_000, "30,13": 50_000, "Over ": 50_000}
LEVELS = {
    "Aldi": 0.86,
    "Asda": 0.94,
    "Iceland": 0.98,
    "Lidl": 0.87,
    "Marks and Spencer": 1.22,
    "Morrisons": 1.0,
    "Sainsburys": 1.03,
    "Tesco": 1.0,
    "The Co-operative Group": 1.12,
    "Waitrose": 1.18,
}
INPUTS = ("stores", "tracts", "tract_households", "households", "trips", "prices")
STUDY = """
[models.choice]
kind = "store_choice"

[mergers.deal]
model = "choice"
parties = ["Sainsburys", "Asda"]
pricing = "{pricing}"
"""
# Each part is the steps whose names match.
PARTS = {
    "reading and checking the files": f"^(raw_|stg_)?({'|'.join(INPUTS)})$",
    "fitting all types": "^models/choice/estimates$",
    "costs and the merger": "^models/choice/demand$|^mergers/",
    "the report": "^report$",
}


def true_tastes() -> dict[str, Tastes]:
    """From small households to large. A trip takes about 35% of the budget."""
    tastes = {}
    for number, step in enumerate(np.linspace(0, 1, N_TYPES), 1):
        price, gamma, log_budget = -0.9 - 0.2 * step, 0.1 - 0.02 * step, 3.8 + 0.8 * step
        tastes[f"Type {number}"] = Tastes(
            distance=-0.9 + 0.3 * step,
            parking=0.001 + 0.001 * step,
            size=2e-6 + 1e-6 * step,
            price=price,
            delta=(0.35 + price) / gamma - log_budget,
            gamma=gamma,
            sigma=0.5,
            mu=11 + 2 * step,
            log_budget_mean=log_budget,
            log_budget_sd=0.4,
        )
    return tastes


def read_places(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    folder = england_wales_data()
    points, areas = pd.read_csv(folder / "retail_points.csv"), pd.read_csv(folder / "areas.csv")
    size = points["size_band"].str[:5].map(SIZES)
    stores = pd.DataFrame(
        {
            "store_id": points["id"].astype(str),
            "chain": points["retailer"],
            "lat": points["lat_wgs"],
            "lon": points["long_wgs"],
            "size": size,
            "parking": (size / 150 * rng.lognormal(0, 0.5, len(size))).astype(int),
        }
    )
    lat, lon = Transformer.from_crs("EPSG:27700", "EPSG:4326").transform(areas["easting"], areas["northing"])
    # The file has no regions, so areas are grouped by place.
    _, region = kmeans2(areas[["easting", "northing"]].to_numpy(), N_REGIONS, minit="++", seed=0)
    tracts = areas[["population", "households"]].assign(
        tract_id=areas["lsoa21"], lat=lat, lon=lon, region=[f"Region {n + 1:02d}" for n in region]
    )
    return stores, tracts


def write_study(folder: Path, pricing: str) -> None:
    rng, tastes = np.random.default_rng(0), true_tastes()
    stores, tracts = read_places(rng)
    types = np.array(list(tastes))
    counts = rng.multinomial(tracts.pop("households"), rng.dirichlet(np.full(N_TYPES, 8.0), len(tracts)))
    tract_households = pd.DataFrame(counts, tracts["tract_id"], types).melt(
        var_name="household_type", value_name="households", ignore_index=False
    )
    tract, kind = np.divmod(rng.choice(counts.size, N_HOUSEHOLDS, p=counts.ravel() / counts.sum()), N_TYPES)
    mean, sd = np.array([(each.log_budget_mean, each.log_budget_sd) for each in tastes.values()])[kind].T
    households = tracts.loc[tract, ["lat", "lon", "region"]].reset_index(drop=True)
    households = households.assign(
        household_id=[f"H{n}" for n in range(N_HOUSEHOLDS)],
        household_type=types[kind],
        budget=rng.lognormal(mean, sd).round(2),
    )
    cells = {
        "chain": list(LEVELS),
        "region": sorted(set(tracts["region"])),
        "household_type": types,
        "period": pd.date_range("2019-01-01", periods=N_MONTHS, freq="MS"),
    }
    prices = pd.MultiIndex.from_product(list(cells.values()), names=list(cells)).to_frame(index=False)
    prices["value"] = prices["chain"].map(LEVELS) * rng.lognormal(0, 0.02, len(prices))
    trips = simulate_trips(stores, households, prices, tastes, seed=1)

    tables = (stores, tracts, tract_households.reset_index(), households, trips, prices)
    for name, table in zip(INPUTS, tables, strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    inputs = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n\n' for name in INPUTS)
    title = 'title = "A simulated panel on the map of England and Wales"\n\n'
    (folder / "tradearea.toml").write_text(title + inputs + STUDY.format(pricing=pricing))


def print_recovery(estimates: pd.DataFrame) -> None:
    truth = true_tastes()
    rows = estimates[estimates["parameter"].isin(PARAMETERS)]
    rows = rows.assign(truth=[getattr(truth[row.segment], row.parameter) for row in rows.itertuples()])
    rows["z"] = (rows["estimate"] - rows["truth"]) / rows["std_error"]
    means = rows.groupby("parameter")[["truth", "estimate", "std_error", "z"]].mean().loc[list(PARAMETERS)]
    print(f"\nMeans over the {N_TYPES} types; z is the error in standard errors\n")
    print(means.to_string(float_format="{:.3g}".format))
    print(f"\n{(rows['z'].abs() < 1.96).sum()} of {len(rows)} 95% intervals hold the truth")


def run(folder: Path, pricing: str) -> None:
    print(machine())
    # Says so here if the places are simulated, since the child's output is not shown.
    england_wales_data()
    # A child's peak memory counts from its parent's, so the files are made in a process of their own.
    measure(__file__, "--write", "--keep", folder, "--pricing", pricing)
    seconds, gigabytes = run_study(folder)
    with reading(folder) as db:
        query = "select sum(seconds) from build_steps where regexp_matches(step, ?)"
        rows = {part: db.execute(query, [pattern]).fetchall()[0][0] for part, pattern in PARTS.items()}
        estimates = db.sql("from estimates").df()
        [(n_tracts,)] = db.sql("select count(*) from merger_tract_welfare").fetchall()
        [merger] = db.sql("from merger_simulations").df().itertuples()
    print(f"{n_tracts:,} areas, {N_HOUSEHOLDS:,} households, peak {gigabytes:.2f} GB")
    for part, taken in {"whole run": seconds, **rows}.items():
        print(f"{part:<32}{taken:6.2f} s")
    print_recovery(estimates)
    print(
        f"Fit converged: {merger.fit_converged}. Merger converged: {merger.converged}, with {merger.n_prices:,} prices "
        f"and {merger.n_negative_costs} negative costs. The parties' prices change by {merger.party_price_change:+.2%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pricing", choices=("regional", "national", "store"), default="regional")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder in which to leave the study")
    parser.add_argument("--write", action="store_true", help="only write the study, to the folder of --keep")
    options = parser.parse_args()
    if options.write and not options.keep:
        parser.error("--write needs --keep")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / "warehouse.duckdb").exists():
            parser.error(f"{folder} has been run already, and its steps would be reused")
        (write_study if options.write else run)(folder, options.pricing)


if __name__ == "__main__":
    main()
