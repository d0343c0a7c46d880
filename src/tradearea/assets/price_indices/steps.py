from tradearea.assets.price_indices.index import price_index_step
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    return [price_index_step(study, name, index) for name, index in study.price_indices.items()]
