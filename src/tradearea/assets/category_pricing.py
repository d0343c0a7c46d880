"""The multi-category model's elasticities, margins and equilibrium prices."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def category_pricing_steps(study: Study) -> list[Step]:
    return []
