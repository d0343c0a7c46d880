from tradearea.assets.basket.fit import basket_steps
from tradearea.assets.basket.pricing import basket_demand_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    return basket_steps(study) + basket_demand_steps(study)
