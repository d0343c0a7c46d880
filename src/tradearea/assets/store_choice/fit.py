"""Fitting the store choice model, and what later steps read of the fit."""

import pandas as pd
from pydantic import TypeAdapter
from pydantic_core import to_json

from tradearea.assets.household_models.fit import HouseholdFit, estimates_step
from tradearea.assets.roads.network import ON_THE_ROADS
from tradearea.assets.store_choice.sample import Sources
from tradearea.estimation.store_choice.estimate import estimate
from tradearea.estimation.store_choice.market import rule_of, stores_on_map
from tradearea.estimation.store_choice.results import CHECKS
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel, StoreDemand
from tradearea.warehouse.steps import Step
from tradearea.warehouse.tables import Tables


def store_choice_steps(study: Study) -> list[Step]:
    return [_step(study, name) for name in study.models_of(StoreChoiceModel)]


def _step(study: Study, name: str) -> Step:
    model = _model(study, name)
    sources = Sources(study, model)
    keys = model.model_dump(exclude={"choice_sets", *StoreDemand.model_fields})
    settings = {"model": keys, "choice_sets": choice_rule(study, name), **sources.settings}

    def fit(tables: Tables) -> HouseholdFit:
        sample = sources.sample(tables)
        result = estimate(sample, model, tables.progress)
        tables.write("pooling_tests", result.pooling_tests)
        method = f"Maximum likelihood on {sources.in_words}. {result.budget_in_words}"
        last_day = sample.choices.trips["date"].max().date()
        state = to_json({"model": keys, "tastes": result.tastes(), "last_day": last_day}).decode()
        checks = result.checks().assign(method=method)
        return HouseholdFit(result.estimates(), result.statistics(), checks, state, result.warnings())

    return estimates_step(
        study,
        name,
        "One row for each household type and parameter of the store choice model, by maximum likelihood.",
        fit,
        needs=sources.steps,
        inputs=sources.inputs,
        settings=settings,
        checks=CHECKS | ({ON_THE_ROADS.name: ON_THE_ROADS.description} if study.in_minutes(name) else {}),
        own_tables=("pooling_tests", "model_prices"),
        sets_aside=("trips", sources.max_set_aside),
        price_index=sources.index,
    )


def _model(study: Study, name: str) -> StoreChoiceModel:
    model = study.models_of(StoreChoiceModel)[name]
    if model.store_period is None and study.shopping:
        return model.model_copy(update={"store_period": study.shopping.store_period})
    return model


def read_tastes(tables: Tables, name: str) -> dict[str, Tastes]:
    """By household type, for every type that has trips."""
    state = tables.value("select state ->> 'tastes' from fitted_models where model = ?", name)
    return TypeAdapter(dict[str, Tastes]).validate_json(state)


def read_prices(tables: Tables, study: Study, name: str) -> pd.DataFrame:
    """The prices that the fit used. `region` or `household_type` is null throughout if they do not vary by it."""
    return tables.read(
        "select chain, region, household_type, period, value from model_prices where model = ? order by all",
        name,
    )


def choice_rule(study: Study, name: str) -> ChoiceRule:
    return rule_of(_model(study, name), study)


def stores_for(tables: Tables, study: Study, name: str) -> pd.DataFrame:
    last_day = tables.value("select (state ->> 'last_day')::date from fitted_models where model = ?", name)
    stores = tables.read("from stores order by store_id")
    return stores_on_map(stores, choice_rule(study, name), _model(study, name).store_period, last_day)
