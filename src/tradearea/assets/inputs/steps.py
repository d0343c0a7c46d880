from tradearea.assets.inputs.checked import checked_step
from tradearea.assets.inputs.checked_lines import lines_step
from tradearea.assets.inputs.checked_panel import households_step, products_step
from tradearea.assets.inputs.raw import raw_step
from tradearea.assets.inputs.raw_lines import raw_lines_step
from tradearea.study.inputs import INPUTS, PANEL_INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    names = [name for name in INPUTS if name in study.inputs and name not in PANEL_INPUTS]
    found = [raw_step(study, name) for name in names] + [checked_step(study, name) for name in names]
    panel = [name for name in PANEL_INPUTS if name in study.inputs]
    found += [(raw_lines_step if INPUTS[name].by_file else raw_step)(study, name) for name in panel]
    if "households" in panel or "purchases" in panel:
        found.append(households_step(study))
    if "products" in panel:
        found.append(products_step(study))
    return found + [lines_step(study, name) for name in panel if INPUTS[name].by_file]
