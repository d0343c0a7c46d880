from tradearea.assets.inputs.checked import checked_step
from tradearea.assets.inputs.checked_panel import panel_input_steps
from tradearea.assets.inputs.raw import raw_step
from tradearea.study.inputs import INPUTS, PANEL_INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    names = [name for name in INPUTS if name in study.inputs and name not in PANEL_INPUTS]
    found = [raw_step(study, name) for name in names] + [checked_step(study, name) for name in names]
    return found + panel_input_steps(study)
