from tradearea.assets.mergers.areas import area_steps
from tradearea.assets.mergers.intervals import interval_steps
from tradearea.assets.mergers.prices import price_steps
from tradearea.assets.mergers.remedies import remedy_steps
from tradearea.assets.mergers.screen import merger_step
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    screens = [merger_step(study, name, merger) for name, merger in study.screens.items()]
    return screens + area_steps(study) + price_steps(study) + remedy_steps(study) + interval_steps(study)
