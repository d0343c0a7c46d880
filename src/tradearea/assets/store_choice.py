"""Fitting the store choice model."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def store_choice_steps(study: Study) -> list[Step]:
    return []
