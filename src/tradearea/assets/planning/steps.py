from tradearea.assets.planning.scenarios import scenario_steps
from tradearea.assets.planning.sites import site_steps
from tradearea.assets.planning.trade_areas import trade_area_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    return scenario_steps(study) + site_steps(study) + trade_area_steps(study)
