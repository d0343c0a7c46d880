"""How sure the figures are."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def interval_steps(study: Study) -> list[Step]:
    return []
