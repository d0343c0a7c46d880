"""Trade areas."""

from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def trade_area_steps(study: Study) -> list[Step]:
    return []
