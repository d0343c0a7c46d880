"""An invented region: a few cities, many towns, and the countryside between."""

import numpy as np
import pandas as pd

_CENTRE = (39.0, -98.0)
_MILES_PER_DEGREE = 69.09


def locate(east: np.ndarray, north: np.ndarray) -> dict[str, np.ndarray]:
    """Latitude and longitude for points given in miles from the region's centre."""
    lat = _CENTRE[0] + north / _MILES_PER_DEGREE
    lon = _CENTRE[1] + east / (_MILES_PER_DEGREE * np.cos(np.radians(lat)))
    return {"lat": lat.round(6), "lon": lon.round(6)}


def simulate_tracts(n_tracts: int, rng: np.random.Generator) -> pd.DataFrame:
    """Tracts, with `east` and `north` in miles and `urban` from 0 (countryside) to 1 (a city centre)."""
    half_width = 2.2 * np.sqrt(n_tracts)
    n_towns = max(4, n_tracts // 45)
    towns = rng.uniform(-0.85, 0.85, (n_towns, 2)) * half_width
    # Town sizes follow Zipf's law, and a town's radius grows with the root of its size.
    weight = 1 / np.arange(2, n_towns + 2)
    weight /= weight.sum()
    radius = 0.28 * np.sqrt(weight * n_tracts) + 0.4
    town = rng.choice(n_towns, n_tracts, p=weight)
    out, angle = rng.gamma(2.0, 0.7, n_tracts), rng.uniform(0, 2 * np.pi, n_tracts)
    points = towns[town] + (out * radius[town])[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    rural = rng.random(n_tracts) < 0.22
    points[rural] = rng.uniform(-half_width, half_width, (rural.sum(), 2))
    urban = np.where(rural, 0.0, np.exp(-out / 2))

    # Each town has its own level of income and a rich side.
    rich_side = np.cos(angle - rng.uniform(0, 2 * np.pi, n_towns)[town]) * np.minimum(out, 1.5)
    level = np.where(rural, -0.12, rng.normal(0.05, 0.15, n_towns)[town] + 0.22 * rich_side)
    east, north = points.T
    return pd.DataFrame(
        {
            "tract_id": [f"{number:06d}" for number in range(1, n_tracts + 1)],
            **locate(east, north),
            "population": np.round(rng.lognormal(np.where(rural, 7.95, 8.3), 0.35)).astype(int),
            "income": np.round(30_000 * np.exp(level + rng.normal(0, 0.2, n_tracts))),
            "household_size": np.round(2.7 - 0.5 * urban + rng.normal(0, 0.2, n_tracts), 2),
            "region": np.char.add(np.where(north > 0, "North", "South"), np.where(east > 0, "east", "west")),
            "east": east,
            "north": north,
            "urban": urban,
        }
    )
