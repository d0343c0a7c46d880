"""Simulated stores and census areas, as many as England and Wales have, for the benchmarks that use those.

As a command, `simulated_england.py FOLDER` writes them in the layout of the reference data.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Transformer

N_AREAS, N_TOWNS = 35_672, 600
BANDS = ("< 3,013 ft2", "3,013 < 15,069 ft2", "15,069 < 30,138 ft2", "30,138 ft2 +")
# Roughly each retailer's number of stores in each band. The names are real so that the benchmarks find them.
STORES = {
    "Aldi": (0, 1040, 0, 0),
    "Asda": (500, 160, 110, 340),
    "Iceland": (50, 930, 0, 0),
    "Lidl": (0, 1000, 10, 0),
    "Marks and Spencer": (450, 500, 90, 10),
    "Morrisons": (1250, 40, 210, 240),
    "Sainsburys": (810, 130, 170, 330),
    "Tesco": (2000, 210, 270, 430),
    "The Co-operative Group": (1940, 510, 20, 0),
    "Waitrose": (130, 100, 180, 20),
}
HOUSEHOLD_SIZES = (0.3, 0.34, 0.16, 0.13, 0.045, 0.015, 0.006, 0.004)
# In metres of the British National Grid: the corners of the map, and the spread of a town of 1,000 areas.
SOUTH_WEST, NORTH_EAST, SPREAD = (280_000, 100_000), (600_000, 550_000), 4000


def simulate() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stores and areas. Towns follow a rank-size rule, and each store stands near an area."""
    rng = np.random.default_rng(0)
    share = 1 / np.arange(1, N_TOWNS + 1)
    share /= share.sum()
    town = rng.choice(N_TOWNS, N_AREAS, p=share)
    metres = rng.gamma(2, SPREAD * (share[town] * N_AREAS / 1000) ** 0.35)
    bearing = rng.uniform(0, 2 * np.pi, N_AREAS)
    centres = rng.uniform(SOUTH_WEST, NORTH_EAST, (N_TOWNS, 2))
    points = centres[town] + metres[:, None] * np.c_[np.sin(bearing), np.cos(bearing)]
    by_size = rng.multinomial(rng.lognormal(6.52, 0.2, N_AREAS).astype(int), HOUSEHOLD_SIZES)
    sizes = np.arange(len(HOUSEHOLD_SIZES)) + 1
    areas = pd.DataFrame(by_size, columns=[f"hh_size_{size}" for size in sizes]).assign(
        lsoa21=[f"A{number:05d}" for number in range(N_AREAS)],
        easting=points[:, 0].round(),
        northing=points[:, 1].round(),
        population=by_size @ sizes,
        households=by_size.sum(axis=1),
    )
    kinds = pd.MultiIndex.from_product([STORES, BANDS], names=["retailer", "size_band"])
    stores = kinds.repeat(np.ravel(list(STORES.values()))).to_frame(index=False)
    sites = rng.choice(points, len(stores)) + rng.normal(0, 400, (len(stores), 2))
    lat, lon = Transformer.from_crs("EPSG:27700", "EPSG:4326").transform(*sites.T)
    return stores.assign(id=stores.index + 1, lat_wgs=lat, long_wgs=lon), areas


def write(folder: Path) -> None:
    data = folder / "data/england-wales"
    data.mkdir(parents=True, exist_ok=True)
    for name, table in zip(("retail_points", "areas"), simulate(), strict=True):
        table.to_csv(data / f"{name}.csv", index=False)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
