"""Prices after the merger, as a run prints them."""

from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_price_effects(db: Connection, study: Study) -> None:
    pass
