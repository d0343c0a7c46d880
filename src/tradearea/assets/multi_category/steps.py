from tradearea.assets.multi_category.fit import multi_category_steps
from tradearea.assets.multi_category.pricing import category_pricing_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    return multi_category_steps(study) + category_pricing_steps(study)
