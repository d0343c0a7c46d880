"""What if."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def scenario_steps(study: Study) -> list[Step]:
    return []
