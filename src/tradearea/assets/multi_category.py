"""Fitting the multi-category model."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def multi_category_steps(study: Study) -> list[Step]:
    return []
