"""How sure the figures are, as a run prints them."""

from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_intervals(db: Connection, study: Study) -> None:
    pass
