"""A study's deal."""

import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.sql_expressions import in_market
from tradearea.study.merger import Merger
from tradearea.warehouse.tables import Tables


def read_deal(
    tables: Tables,
    merger: Merger,
    stores: pd.DataFrame,
    tracts: pd.DataFrame | None = None,
    known: list[str] | None = None,
) -> Deal:
    """A step that calls this sets `expressions=(merger.market,)`."""
    counts = None if merger.market is None else in_market(tables.db, stores, merger.market)
    return Deal.of(stores, merger, counts, tracts, known)
