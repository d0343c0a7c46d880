"""Remedies."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def remedy_steps(study: Study) -> list[Step]:
    return []
