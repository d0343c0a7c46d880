"""The names of towns. make_towns.py says where they come from."""

from functools import cache
from pathlib import Path

import pandas as pd
from pyarrow import parquet

from tradearea.report.base_map.box import Box, Focus, cells_of

_MOST_NEAR, _MOST_FAR = 12_000, 300
# With fewer of the stores' towns than this in the gazetteer, the places are invented or named in another language.
_LEAST_KNOWN = 0.1


@cache
def _gazetteer() -> pd.DataFrame:
    with Path(__file__).with_name("towns.parquet").open("rb") as file:
        towns = parquet.ParquetFile(file).read().to_pandas()
    return towns.assign(lat=towns["lat"] / 1000, lon=towns["lon"] / 1000)


def towns(box: Box, focus: Focus, stores: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The towns in the focus and the cities in the rest of the box, in order of rank, and whether they are GeoNames'.

    If the gazetteer does not know the stores' own towns, those are used, so that the maps agree with the tables.
    """
    known = _gazetteer()
    known = known[box.holds(known["lat"].to_numpy(), known["lon"].to_numpy())]
    known = known.sort_values("population", ascending=False, kind="stable")
    own = stores.groupby("town").agg(lat=("lat", "median"), lon=("lon", "median"), n=("lat", "size"))
    if len(own) and own.index.str.lower().isin(known["name"].str.lower()).mean() < _LEAST_KNOWN:
        own = own.sort_values("n", ascending=False, kind="stable").head(_MOST_NEAR)
        return own.rename_axis("name").reset_index()[["name", "lat", "lon"]], False
    is_near = pd.Series(cells_of(known["lat"].to_numpy(), known["lon"].to_numpy()), known.index).isin(focus)
    rank = is_near.groupby(is_near).cumcount()
    known = known[rank < is_near.map({True: _MOST_NEAR, False: _MOST_FAR})]
    # The study's own towns are named before a larger one elsewhere.
    weight = known["population"] * is_near[known.index].map({True: 5, False: 1})
    return known.loc[weight.sort_values(ascending=False, kind="stable").index, ["name", "lat", "lon"]], True
