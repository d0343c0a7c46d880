from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def basket_steps(study: Study) -> list[Step]:
    return []
