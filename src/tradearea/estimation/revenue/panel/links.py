"""Finds the new store ids that took over a closed store's address."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from tradearea.spatial.sphere import chord, unit_vectors

_SAME_PLACE_KM = 0.05
# The new id may open this many days before the old one closes, or after.
_MOST_OVERLAP, _LONGEST_GAP = 92, 366


def successors(stores: pd.DataFrame, period: np.ndarray) -> dict[str, str]:
    """By new id, the id of the store of the same format that it replaced. `period` numbers each row's in order."""
    rows = stores.reindex(columns=["store_id", "format", "lat", "lon", "opened", "closed"]).assign(
        period=period
    )
    by_store = rows.sort_values("period").groupby("store_id")
    places = by_store.last().assign(first=by_store["period"].min()).reset_index()
    near = cKDTree(unit_vectors(places)).query_pairs(chord(_SAME_PLACE_KM, "km"), output_type="ndarray")
    old, new = (places.iloc[side].reset_index(drop=True) for side in np.r_[near, near[:, ::-1]].T)
    days = (pd.to_datetime(new["opened"]) - pd.to_datetime(old["closed"])).dt.days
    follows = days.between(-_MOST_OVERLAP, _LONGEST_GAP).where(
        days.notna(), new["first"] - old["period"] == 1
    )
    # The order rules out a circle of ids that replace each other.
    is_later = ~(pd.to_datetime(new["opened"]) <= pd.to_datetime(old["opened"])) & (
        new["first"] >= old["first"]
    )
    outlives = ~(pd.to_datetime(new["closed"]) <= pd.to_datetime(old["closed"]))
    same_format = old["format"].fillna("") == new["format"].fillna("")
    pairs = pd.DataFrame({"gap": days.abs(), "new": new["store_id"], "old": old["store_id"]})
    pairs = pairs[follows.astype(bool) & is_later & outlives & same_format].sort_values(["gap", "new", "old"])
    pairs = pairs.drop_duplicates("new").drop_duplicates("old")
    return dict(zip(pairs["new"], pairs["old"], strict=True))


def first_ids(ids: pd.Series, replaced: dict[str, str]) -> pd.Series:
    """Each store's id, or that of the first store in its line."""
    for _ in replaced:
        if not ids.isin(replaced.keys()).any():
            break
        ids = ids.map(replaced).fillna(ids)
    return ids
