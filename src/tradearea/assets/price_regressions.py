from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def price_regression_steps(study: Study) -> list[Step]:
    return []
