"""The steps that a study's sections call for."""

from tradearea import subjects
from tradearea.assets.report_page import report_step
from tradearea.assets.sql import built_in_steps, user_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def plan(study: Study) -> list[Step]:
    steps = [step for module in subjects.modules("steps") for step in module.steps(study)]
    steps += built_in_steps(steps)
    return [*steps, *user_steps(study, steps), report_step(study, steps)]
