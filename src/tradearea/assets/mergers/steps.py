from tradearea.assets.mergers.areas import area_steps
from tradearea.assets.mergers.intervals import interval_steps
from tradearea.assets.mergers.prices import price_steps
from tradearea.assets.mergers.remedies import remedy_steps
from tradearea.assets.mergers.screen import merger_step
from tradearea.assets.mergers.sensitivity import sensitivity_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    screens = [merger_step(study, name, merger) for name, merger in study.screens.items()]
    others = (area_steps, price_steps, sensitivity_steps, remedy_steps, interval_steps)
    return screens + [step for each in others for step in each(study)]
