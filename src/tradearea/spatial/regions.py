"""The region of each store and tract."""

import pandas as pd

from tradearea.spatial.sphere import nearest


def regions(places: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Each store's or tract's own region or, if it has none, that of the nearest of the other kind."""
    own = places["region"].astype("str") if "region" in places else pd.Series(None, places.index, dtype="str")
    if "region" not in others or others["region"].isna().all() or own.notna().all():
        return own.fillna("(none)" if "region" in places else "(all)")
    others = others.sort_values(["lat", "lon", "region"])
    borrowed = others["region"].astype("str").iloc[nearest(places, others, "km")[1]]
    return own.fillna(borrowed.set_axis(places.index)).fillna("(none)")
