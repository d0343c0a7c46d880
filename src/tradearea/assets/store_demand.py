"""The store choice model on the whole map: demand, costs and mergers."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def store_demand_steps(study: Study) -> list[Step]:
    return []
