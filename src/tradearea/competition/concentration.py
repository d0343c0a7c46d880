"""The HHI as each tract's shoppers meet it, and its means by store and region."""

import numpy as np
import pandas as pd

from tradearea.competition.flows import Flows
from tradearea.spatial.regions import regions


def tract_hhi(flows: Flows) -> np.ndarray:
    """NaN for a tract with no store."""
    return np.where(flows.inside > 0, 10_000 * flows.owner_shares.power(2).sum(axis=1), np.nan)


def by_tract(flows: Flows) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "tract_id": flows.market.tracts["tract_id"],
            "hhi": tract_hhi(flows),
            "n_stores": flows.market.pairs.sizes,
            "n_owners": np.diff(flows.owner_shares.indptr),
            "outside_share": flows.shares.outside,
        }
    )
    return table[flows.inside > 0]


def by_store(flows: Flows) -> pd.DataFrame:
    table = pd.DataFrame(
        {"store_id": flows.market.stores["store_id"], "hhi": flows.store_mean(tract_hhi(flows))}
    )
    return table[flows.trading]


def by_region(flows: Flows) -> pd.DataFrame:
    stores, tracts, hhi = flows.market.stores, flows.market.tracts, tract_hhi(flows)
    people = tracts["population"].astype(float)
    sums = pd.DataFrame({"all": people, "served": people.where(~np.isnan(hhi)), "weighted": people * hhi})
    sums = sums.groupby(regions(tracts, stores)).sum()
    region = regions(stores, tracts)
    revenue = pd.Series(flows.revenue).groupby([region, stores["owner"]]).sum()
    shares = 100 * revenue / revenue.groupby(level=0).transform("sum")
    table = pd.DataFrame(
        {
            "population": sums["all"],
            "n_stores": region.value_counts(),
            "hhi": sums["weighted"] / sums["served"],
            "conventional_hhi": (shares**2).groupby(level=0).sum(min_count=1),
        }
    )
    return table.fillna({"population": 0, "n_stores": 0}).rename_axis("region").reset_index()
