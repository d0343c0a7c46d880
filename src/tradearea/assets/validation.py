"""A model's validation."""

from tradearea.study.schema import RevenueModel, Study
from tradearea.warehouse.steps import Step


def validation_steps(study: Study, name: str, model: RevenueModel) -> list[Step]:
    return []
