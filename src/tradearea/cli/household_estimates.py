"""Estimates from households, as a run prints them."""

from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_household_estimates(db: Connection, study: Study) -> None:
    pass
