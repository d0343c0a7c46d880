"""Fitting the store choice model, and what later steps read of the fit."""

import pandas as pd
from pydantic import TypeAdapter

from tradearea.estimation.revenue.sample import in_period
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.spatial.choice_sets import open_on
from tradearea.study.schema import ChoiceRule, Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.warehouse.steps import Step
from tradearea.warehouse.tables import Tables


def store_choice_steps(study: Study) -> list[Step]:
    return []


def read_tastes(tables: Tables, name: str) -> dict[str, Tastes]:
    """By household type. A type that was too small to fit is absent."""
    state = tables.value("select state ->> 'tastes' from fitted_models where model = ?", name)
    return TypeAdapter(dict[str, Tastes]).validate_json(state)


def read_prices(tables: Tables, study: Study, name: str) -> pd.DataFrame:
    """The prices that the fit used. `region` or `household_type` is null throughout if they do not vary by it."""
    return tables.read(
        "select chain, region, household_type, period, value from model_prices where model = ? order by all",
        name,
    )


def choice_rule(study: Study, name: str) -> ChoiceRule:
    """The model's own, or else the study's, or else that of `[shopping]`. Tastes are for great-circle distance."""
    own = study.models_of(StoreChoiceModel)[name].choice_sets or study.choice_sets or study.shopping
    keys = own.model_dump(include=set(ChoiceRule.model_fields)) if own else {}
    return ChoiceRule(**keys).measured(has_table=False)


def stores_for(tables: Tables, study: Study, name: str) -> pd.DataFrame:
    """The stores on the map, one row each: those open on `open_on`, or else on the last day of the fit's trips.

    `size` and `parking` are always there and never blank: 0 where the fit has no such term.
    """
    model, rule = study.models_of(StoreChoiceModel)[name], choice_rule(study, name)
    period = model.store_period or (study.shopping.store_period if study.shopping else None)
    stores = in_period(tables.read("from stores order by store_id"), period)
    if rule.open_on is None and {"opened", "closed"} & set(stores):
        last = tables.value("select (state ->> 'last_day')::date from fitted_models where model = ?", name)
        rule = rule.model_copy(update={"open_on": last})
    stores = stores[open_on(stores, rule)].reset_index(drop=True)
    return stores.assign(**stores.reindex(columns=["size", "parking"]).astype(float).fillna(0.0))
