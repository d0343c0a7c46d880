from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_basket(db: Connection, study: Study) -> None:
    pass
