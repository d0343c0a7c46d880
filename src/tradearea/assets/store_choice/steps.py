from tradearea.assets.store_choice.baskets import basket_steps
from tradearea.assets.store_choice.fit import store_choice_steps
from tradearea.assets.store_choice.pricing import store_demand_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    return store_choice_steps(study) + store_demand_steps(study) + basket_steps(study)
