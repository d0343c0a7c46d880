"""A deal, from the arguments of a call."""

import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.study.merger import Merger

# The keys of a merger that say what the deal is and how it is judged.
DEAL_KEYS = ("bought", "market", "guidelines", "thresholds")


def make_deal(merger: Merger, stores: pd.DataFrame, tracts: pd.DataFrame | None = None) -> Deal:
    if merger.market is None:
        return Deal.of(stores, merger, None, tracts)
    import duckdb

    from tradearea.sql_expressions import in_market

    closed = {"autoinstall_known_extensions": False, "enable_external_access": False}
    with duckdb.connect(config=dict(closed)) as db:
        return Deal.of(stores, merger, in_market(db, stores, merger.market), tracts)
