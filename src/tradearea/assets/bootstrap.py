"""A model's bootstrap."""

from tradearea.study.schema import RevenueModel, Study
from tradearea.warehouse.steps import Step


def bootstrap_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    return []
