"""Elasticities and margins, as a run prints them."""

from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_store_margins(db: Connection, study: Study) -> None:
    pass
