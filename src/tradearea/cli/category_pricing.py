"""Margins by category, as a run prints them."""

from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_category_pricing(db: Connection, study: Study) -> None:
    pass
