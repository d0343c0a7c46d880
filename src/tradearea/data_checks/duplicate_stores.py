"""Finds one store that is listed under two ids."""

import numpy as np
import pandas as pd

from tradearea.names import bare_name
from tradearea.spatial.sphere import arc, chord, search_tree, unit_vectors

SAME_POINT_KM = 0.002
# Two geocoders place one building this far apart: usually, across its car park, and at worst.
SAME_SITE_KM, SAME_LOT_KM, SAME_BLOCK_KM = 0.03, 0.1, 0.25
# Two sources' figures for one store differ by less than this share.
_ALIKE = 0.1
# A store that is sold or relicensed may be on record under both ids for a while.
_HANDOVER = pd.Timedelta(days=62)
# Bounds the work when a failed geocoder has put thousands of stores at one point.
_MOST_NEIGHBOURS = 8


def duplicate_stores(stores: pd.DataFrame) -> pd.DataFrame:
    """The positions `first` and `second` of each pair of rows that look like one store, and their `metres`.

    `stores` has `chain`, `lat` and `lon`. Any of `period`, `owner`, `format`, `opened`, `closed`, `size` and
    `revenue` that it has can tell two stores apart.
    """
    first, second, km = _near_pairs(stores)
    given = stores.reindex(columns=["chain", "owner", "format", "opened", "closed", "size", "revenue"])
    for name in ("chain", "owner", "format"):
        labels = given[name].astype(object)
        given[name] = labels.map({label: bare_name(label) for label in labels.dropna().unique()})
    for name in ("size", "revenue"):
        given[name] = given[name].astype(float).where(given[name].astype(float) > 0)
        # A chain's mean, or a round figure, is shared by stores that have nothing else in common.
        given[f"n_with_{name}"] = given.groupby(["chain", name])[name].transform("size")
    given["n_in_chain"] = given.groupby([given["chain"], _periods(stores)])["chain"].transform("size")
    a, b = (given.iloc[rows].reset_index(drop=True) for rows in (first, second))

    def may_match(name: str) -> pd.Series:
        return a[name].isna() | b[name].isna() | (a[name] == b[name])

    def differs(name: str) -> pd.Series:
        return (a[name] - b[name]).abs() > _ALIKE * np.maximum(a[name], b[name])

    together = _open_together(a, b)
    alike = together & (a["chain"] == b["chain"]) & may_match("owner") & may_match("format")
    agree = ~differs("size") & ~differs("revenue")
    same_revenue = (a["revenue"] == b["revenue"]) & (a["n_with_revenue"] <= 2)
    same_size = (a["size"] == b["size"]) & (a["n_with_size"] <= 2) & a["revenue"].isna()
    # Neighbours do share a rounded size by chance.
    same_size &= (a["size"] % 100 != 0) | (km <= SAME_LOT_KM)
    # A second list of a chain's stores pairs most of them. Kiosks do too, but are far smaller.
    peers = alike & ~(np.maximum(a["size"] / b["size"], b["size"] / a["size"]) > 2)
    peers &= ~(np.maximum(a["revenue"] / b["revenue"], b["revenue"] / a["revenue"]) > 2)
    n_pairs = peers.groupby([a["chain"], _periods(stores)[first]]).transform("sum")
    listed_twice = peers & (n_pairs >= 3) & (n_pairs >= a["n_in_chain"] / 4)
    # Stores without owners are independents, which do stand side by side.
    reach = np.where(a["owner"].isna() & b["owner"].isna() & ("owner" in stores), SAME_POINT_KM, SAME_SITE_KM)
    found = (alike & agree & ((km <= reach) | same_size)) | (together & same_revenue) | listed_twice
    return pd.DataFrame({"first": first, "second": second, "metres": 1000 * km})[found.to_numpy(bool)]


def _periods(stores: pd.DataFrame) -> np.ndarray:
    return pd.factorize(stores["period"])[0] if "period" in stores else np.zeros(len(stores), int)


def _near_pairs(stores: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # A fourth coordinate keeps periods apart.
    points = np.column_stack([unit_vectors(stores), _periods(stores)])
    reach = chord(SAME_BLOCK_KM, "km")
    _, found = search_tree(points).query(points, _MOST_NEIGHBOURS + 1, distance_upper_bound=reach)
    pairs = np.column_stack([np.repeat(np.arange(len(points)), found.shape[1]), found.ravel()])
    pairs = pairs[(pairs[:, 1] < len(points)) & (pairs[:, 0] != pairs[:, 1])]
    first, second = np.unique(np.sort(pairs, axis=1), axis=0).T
    return first, second, arc(np.linalg.norm(points[first] - points[second], axis=1), "km")


def _open_together(a: pd.DataFrame, b: pd.DataFrame) -> pd.Series:
    def replaced(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
        closed, opened = pd.to_datetime(old["closed"], utc=True), pd.to_datetime(new["opened"], utc=True)
        # Lists often date the closing, and not the opening of what took its place.
        return (closed <= opened + _HANDOVER) | (closed.notna() & opened.isna() & new["closed"].isna())

    return ~replaced(a, b) & ~replaced(b, a)
