from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_basket_demand(db: Connection, study: Study) -> None:
    pass
