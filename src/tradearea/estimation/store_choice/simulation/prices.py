"""The products of a simulated panel, and what each chain charges for them week by week."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd


class Group(NamedTuple):
    name: str
    unit: str
    # The smaller pack, and its price before brand and chain.
    size: float
    price: float
    # The probability that an ordinary basket has it.
    probability: float


GROUPS = {
    "Bakery": (
        Group("Bread", "oz", 16, 2.6, 0.40),
        Group("Bagels", "ct", 4, 3.1, 0.14),
        Group("Cookies", "oz", 10, 3.3, 0.22),
    ),
    "Dairy": (
        Group("Milk", "ml", 1000, 1.7, 0.45),
        Group("Cheese", "oz", 8, 3.4, 0.28),
        Group("Yogurt", "g", 500, 2.9, 0.24),
        Group("Eggs", "ct", 6, 1.8, 0.25),
    ),
    "Drinks": (
        Group("Coffee", "oz", 12, 7.5, 0.15),
        Group("Juice", "ml", 750, 2.8, 0.22),
        Group("Soda", "ml", 1500, 1.8, 0.28),
    ),
    "Household": (
        Group("Detergent", "ml", 1250, 7.9, 0.11),
        Group("Paper towels", "ct", 4, 5.2, 0.15),
        Group("Shampoo", "ml", 350, 4.4, 0.11),
    ),
    "Meat and fish": (
        Group("Chicken", "oz", 16, 5.1, 0.25),
        Group("Ground beef", "oz", 16, 5.6, 0.20),
        Group("Salmon", "oz", 8, 7.2, 0.08),
    ),
    "Pantry": (
        Group("Cereal", "oz", 12, 3.8, 0.25),
        Group("Pasta", "g", 500, 1.6, 0.20),
        Group("Rice", "g", 750, 2.4, 0.12),
    ),
}
PROBABILITIES = np.array([group.probability for groups in GROUPS.values() for group in groups])
# Regular prices on the first day, against the first chain's. Each category departs a little from these.
LEVELS = {
    "Alder Market": 1.0,
    "Birch Foods": 1.05,
    "Cedar Fresh": 1.2,
    "Dime Saver": 0.8,
    "Everymart": 0.88,
    "Fieldhouse": 0.95,
}
REGION_EFFECTS = {"Northeast": 0.0, "Northwest": 0.01, "Southeast": -0.015, "Southwest": -0.005}
# In the log of the price for a unit of volume.
OWN_LABEL, PACK_SIZE = -0.25, -0.15
PROMOTION_PROBABILITY, PROMOTION_DEPTH = 0.1, 0.2
_NOT_SOLD = ("Dime Saver", "Salmon")
_BRANDS = ("Bluebell", "Copperpot", "Goldleaf", "Harbor", "Larkspur", "Millrace", "Old Orchard", "Sunhill")
_BRAND_EFFECTS = (-0.08, 0.0, 0.15)
WEEKS_A_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Shelves:
    products: pd.DataFrame
    # By chain and category: the regular price level in the first week, and the yearly change in its log.
    level: pd.DataFrame
    drift: pd.DataFrame
    # By week, chain and product: a pack's price before the region's effect, and its share of its group's sales.
    price: np.ndarray
    share: np.ndarray


def simulate_shelves(n_weeks: int, rng: np.random.Generator) -> Shelves:
    """Products come in the order of GROUPS, and every group has as many."""
    chains, shape = np.array(list(LEVELS)), (len(LEVELS), len(GROUPS))
    products = _products(rng)
    level = np.array(list(LEVELS.values()))[:, None] * np.exp(rng.normal(0, 0.03, shape))
    level /= level[0]
    drift = rng.uniform(0.01, 0.06, len(GROUPS)) + rng.normal(0, 0.015, shape)

    weeks = np.arange(n_weeks)[:, None, None]
    category = pd.Index(GROUPS).get_indexer(products["category"])
    regular = products["price"].to_numpy() * (level * np.exp(drift * weeks / WEEKS_A_YEAR))[:, :, category]
    promoted = rng.random(regular.shape) < PROMOTION_PROBABILITY

    stocked = ~products["own_label"].to_numpy() | (products["brand"].to_numpy() == chains[:, None])
    stocked &= ~np.outer(chains == _NOT_SOLD[0], products["product_group"] == _NOT_SOLD[1])
    launched = weeks >= products["launch"].to_numpy() * n_weeks
    appeal = products["appeal"].to_numpy() * (stocked & launched) * np.where(promoted, 1.8, 1.0)
    appeal = appeal.reshape(n_weeks, len(chains), products["product_group"].nunique(), -1)
    share = appeal / np.maximum(appeal.sum(axis=-1, keepdims=True), np.finfo(float).tiny)
    return Shelves(
        products.drop(columns=["price", "appeal", "launch"]),
        pd.DataFrame(level, chains, list(GROUPS)),
        pd.DataFrame(drift, chains, list(GROUPS)),
        regular * (1 - PROMOTION_DEPTH * promoted),
        share.reshape(regular.shape),
    )


def basket_prices(shelves: Shelves, tastes: np.ndarray, days: np.ndarray) -> np.ndarray:
    """By day and chain, the regular price of the basket that `tastes` buy, against the first chain's on day 0."""
    packs = (shelves.share[0, 0] * shelves.price[0, 0]).reshape(len(PROBABILITIES), -1).sum(axis=1)
    category = np.repeat(np.arange(len(GROUPS)), [len(groups) for groups in GROUPS.values()])
    spend = np.bincount(category, packs * tastes.sum(axis=0))
    growth = np.exp(shelves.drift.to_numpy() * days[:, None, None] / 365.25)
    return (shelves.level.to_numpy() * growth) @ (spend / spend.sum())


def _products(rng: np.random.Generator) -> pd.DataFrame:
    """In each group, three brands in two sizes, and each chain's own label."""
    rows: list[dict[str, object]] = []
    for category, groups in GROUPS.items():
        for group in groups:
            brands = zip(rng.choice(_BRANDS, 3, replace=False).tolist(), _BRAND_EFFECTS, strict=True)
            offers = [(brand, effect, packs) for brand, effect in brands for packs in (1, 2)]
            offers += [(chain, OWN_LABEL, 1) for chain in LEVELS]
            late = rng.integers(6) if rng.random() < 0.3 else None
            for slot, (brand, effect, packs) in enumerate(offers):
                rows.append(
                    {
                        "product_id": f"{4_100_000_000 + 37 * len(rows):012d}",
                        "product_group": group.name,
                        "category": category,
                        "brand": brand,
                        "own_label": brand in LEVELS,
                        "pack_size": _as_printed(group, packs, rng),
                        "price": group.price * np.exp(effect) * packs ** (1 + PACK_SIZE),
                        "appeal": 1.8 if brand in LEVELS else rng.lognormal(0, 0.3) / packs,
                        "launch": rng.uniform(0.55, 0.8) if slot == late else 0.0,
                    }
                )
    return pd.DataFrame(rows)


def _as_printed(group: Group, packs: int, rng: np.random.Generator) -> str:
    amount = group.size * packs
    spellings = [f"{amount:g} {group.unit.upper()}", f"{amount:g}{group.unit}"]
    if packs > 1 and group.unit != "ct":
        spellings.append(f"{packs} x {group.size:g}{group.unit}")
    larger, factor = {"oz": ("LB", 16), "ml": ("L", 1000), "g": ("kg", 1000)}.get(group.unit, ("", np.inf))
    if amount >= factor:
        spellings.append(f"{amount / factor:g} {larger}")
    return str(rng.choice(spellings))
