"""Fitting the store choice model, and what later steps read of the fit."""

import pandas as pd
from pydantic import TypeAdapter
from pydantic_core import to_json

from tradearea.assets.checked import set_aside_checks
from tradearea.assets.history import STEADY, record_fit
from tradearea.assets.markets import owned_by
from tradearea.assets.store_choice_data import Sources
from tradearea.cython_ext import kernel_threads
from tradearea.estimation.store_choice.estimate import estimate
from tradearea.estimation.store_choice.market import rule_of, stores_on_map
from tradearea.estimation.store_choice.results import CHECKS
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.study.schema import ChoiceRule, Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.study.store_demand import StoreDemand
from tradearea.warehouse import history
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables


def store_choice_steps(study: Study) -> list[Step]:
    return [_step(study, name) for name in study.models_of(StoreChoiceModel)]


def _step(study: Study, name: str) -> Step:
    model = _model(study, name)
    sources = Sources(study, model)
    keys = model.model_dump(exclude={"choice_sets", *StoreDemand.model_fields})
    settings = {"model": keys, "choice_sets": choice_rule(study, name), **sources.settings}

    def fit(tables: Tables) -> dict[str, float]:
        sample = sources.sample(tables)
        with kernel_threads(study.workers.cores):
            result = estimate(sample, model, tables.progress)
        fits = result.statistics()
        tables.write("estimates", result.estimates())
        tables.write("fits", fits)
        method = f"Maximum likelihood on {sources.in_words}. {result.budget_in_words}"
        tables.write("household_fits", result.checks().assign(method=method))
        tables.write("pooling_tests", result.pooling_tests)
        state = {
            "model": keys,
            "tastes": result.tastes(),
            "last_day": sample.choices.trips["date"].max().date(),
        }
        tables.write("fitted_models", pd.DataFrame({"state": [to_json(state).decode()]}))
        record_fit(tables, study, name, sources.inputs, settings)
        for check, caution in result.cautions():
            tables.flag(check, caution)
        return {
            "types": len(fits),
            "trips": len(sample.choices),
            "log likelihood": float(fits["log_likelihood"].sum()),
        }

    written = ("estimates", "fits", "fitted_models", "household_fits", "pooling_tests", "model_prices")
    _, all_kept = set_aside_checks("trips", name, sources.max_set_aside)
    return Step(
        f"models/{name}/estimates",
        "demand",
        "One row for each household type and parameter of the store choice model, by maximum likelihood.",
        fit,
        (*owned_by(name, *written), Output("set_aside", {"input": "trips", "model": name})),
        needs=sources.steps,
        settings=[settings, study.distance_unit, sources.max_set_aside],
        checks=(*(Check(check, about) for check, about in CHECKS.items()), all_kept, STEADY),
        appends=history.TABLES,
        section=f"[models.{name}]",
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
