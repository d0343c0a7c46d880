"""Invented names for the towns and stores of a simulated region."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tradearea.spatial.sphere import EARTH_RADIUS_KM, unit_vectors

_STEMS = (
    "Amber",
    "Brack",
    "Corn",
    "Dun",
    "Elder",
    "Fern",
    "Gorse",
    "Hazel",
    "Ivy",
    "Kestrel",
    "Lark",
    "Marl",
    "Otter",
)
_ENDINGS = ("wick", "mere", "stead", "holt", "combe", "bourne", "leigh", "worth", "gate", "thorpe", "well")
_STREETS = (
    "Main Street",
    "Mill Road",
    "Station Road",
    "Park Avenue",
    "Market Street",
    "Orchard Lane",
    "Ridge Road",
)
_TOWNS_APART_KM = 22


def with_invented_names(stores: pd.DataFrame, tracts: pd.DataFrame) -> pd.DataFrame:
    """Adds `name`, `address` and `town`. Towns stand on the most crowded tracts, and a store is in the nearest."""
    points, apart = unit_vectors(tracts), _TOWNS_APART_KM / EARTH_RADIUS_KM
    crowding = KDTree(points).query_ball_point(points, apart / 4, return_length=True)
    rng = np.random.default_rng(0)
    names = rng.permutation([stem + ending for stem, ending in product(_STEMS, _ENDINGS)])
    centres: list[np.ndarray] = []
    for point in points[np.argsort(-crowding, kind="stable")]:
        if len(centres) < len(names) and (
            not centres or np.linalg.norm(centres - point, axis=1).min() > apart
        ):
            centres.append(point)
    street = pd.Series(rng.choice(_STREETS, len(stores)), stores.index)
    shop = stores["chain"].mask(stores["owner"].isna(), street + " Grocer")
    return stores.assign(
        name=shop,
        address=pd.Series(rng.integers(1, 900, len(stores)), stores.index).astype(str) + " " + street,
        town=names[KDTree(centres).query(unit_vectors(stores))[1]],
    )
