"""The steps of `[shopping]`."""

from dataclasses import replace

from tradearea.assets.shopping.choice_sets import choice_sets_step
from tradearea.assets.shopping.income import income_step
from tradearea.assets.shopping.samples import descriptives_step, samples_step
from tradearea.assets.shopping.trips import trips_step, weeks_step
from tradearea.estimation.store_choice.market import rule_of
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.warehouse.steps import Step

# Stands in for a choice set that has a radius alone.
_MANY = 100


def shopping_for(study: Study) -> Shopping | None:
    """The section or, without it, the settings that turn purchases into trips for the store choice models."""
    models = study.models_of(StoreChoiceModel).values()
    if study.shopping or not models or "trips" in study.inputs:
        return study.shopping
    rules = [rule_of(model, study) for model in models]
    small = {rule.small_store_size for rule in rules}
    return Shopping(
        nearest=max(rule.most_stores or _MANY for rule in rules),
        small_store_size=small.pop() if len(small) == 1 else None,
        store_period=next(iter(models)).store_period,
    )


def steps(study: Study) -> list[Step]:
    if (shopping := shopping_for(study)) is None:
        return []
    makers = [choice_sets_step, trips_step]
    if study.shopping:
        makers += [weeks_step, samples_step, income_step, descriptives_step]
    return [replace(make(study, shopping), section="[shopping]") for make in makers]
