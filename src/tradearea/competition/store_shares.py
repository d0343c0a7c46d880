"""Whose stores a merging store's customers shop at."""

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.estimation.core.ratio import ratio

OTHER_OWNERS = "(other owners)"
# Owners outside the deal that have less than this are added up.
_LEAST_SHARE = 0.02


def store_shares(flows: Flows, deal: Deal) -> pd.DataFrame:
    """For each screened store, each owner's share of the market, as a mean over the store's revenue from tracts.

    A seller that keeps some stores has two rows, which `merging` tells apart.
    """
    screened = np.flatnonzero(deal.screened & flows.trading)
    weights = flows.by_tract[:, screened].T @ sparse.diags_array(
        flows.shares.budget * ratio(1.0, deal.inside(flows), 0.0)
    )
    found = (weights @ (flows.by_tract @ deal.owned(2 * deal.before + deal.merging))).tocoo()
    store, merging = screened[found.row], found.col % 2 == 1
    share = found.data / flows.revenue[store]
    table = pd.DataFrame(
        {
            "store_id": flows.market.stores["store_id"].to_numpy()[store],
            "owner": np.where(merging | (share >= _LEAST_SHARE), deal.owners[found.col // 2], OTHER_OWNERS),
            "merging": merging,
            "share": share,
        }
    )
    return table.groupby(["store_id", "owner", "merging"], as_index=False)["share"].sum()
