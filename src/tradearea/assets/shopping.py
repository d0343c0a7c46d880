"""The steps of `[shopping]`."""

from tradearea.assets.shopping_income import income_step
from tradearea.assets.shopping_samples import descriptives_step, samples_step
from tradearea.assets.shopping_sets import choice_sets_step
from tradearea.assets.shopping_trips import trips_step, weeks_step
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def shopping_steps(study: Study) -> list[Step]:
    if study.shopping is None:
        return []
    steps = (choice_sets_step, trips_step, weeks_step, samples_step, income_step, descriptives_step)
    return [step(study, study.shopping) for step in steps]
