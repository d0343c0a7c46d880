"""New sites."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def site_steps(study: Study) -> list[Step]:
    return []
