"""A multi-category model's samples, from the shopping tables and a price index."""

from datetime import date, timedelta

import pandas as pd

from tradearea.assets.shopping.prices import stage_prices
from tradearea.errors import InputError
from tradearea.estimation.multi_category.assembly import (
    Records,
    Samples,
    assemble,
    choose_categories,
    in_one_week,
    weekly_households,
)
from tradearea.estimation.multi_category.sample import Sample
from tradearea.spatial.sphere import KM_PER_UNIT
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables


def read_samples(tables: Tables, study: Study, name: str) -> Samples:
    model = study.models_of(MultiCategoryModel)[name]

    def load() -> Samples:
        if not tables.value("select count(*) from sample_weeks"):
            raise InputError(
                "The estimation sample is empty, because no household is seen for long enough. "
                "Lower sample_weeks or weeks_apart under [shopping]."
            )
        tables.temporary("listed_weeks", "select household_id, wave, week from sample_weeks")
        records = _records(tables, study, model)
        categories = choose_categories(model, set(records.prices["category"]))
        samples = assemble(records, categories, model.spend_unit, study.inputs["households"].max_set_aside)
        if len(chains := samples.estimation.chains) < 2:
            raise InputError(
                f'The estimation sample visits only the chain "{chains[0]}". Every household shops somewhere in '
                "this model, so it needs rivals to lose them to. Add their stores and purchases."
            )
        return samples

    return tables.remember("category samples", name, load)


def read_pricing_week(tables: Tables, study: Study, name: str, day: date) -> Sample:
    """The estimation sample's households in the week of `day`, whether or not they shopped then."""
    fitted, monday = read_samples(tables, study, name).estimation, day - timedelta(days=day.weekday())
    if not tables.db.execute("select 1 from household_weeks where week = ? limit 1", [monday]).fetchall():
        [(first, last)] = tables.db.execute("select min(week), max(week) from household_weeks").fetchall()
        raise InputError(
            f"pricing_week is {day}, and the panel has no shopping in that week. Its weeks start from {first} to {last}."
        )
    weeks = "select distinct household_id, 1 as wave, $monday::date as week from sample_weeks"
    tables.temporary("listed_weeks", weeks, monday=monday)
    return in_one_week(_records(tables, study, study.models_of(MultiCategoryModel)[name]), fitted)


def _records(tables: Tables, study: Study, model: MultiCategoryModel) -> Records:
    """For the household-weeks in the temporary table `listed_weeks`."""
    options = tables.read(query("multi_category/options"))
    options["distance"] *= KM_PER_UNIT[study.distance_unit]
    bought = tables.read(
        "select household_id, wave, category, store_id, spend "
        "from listed_weeks join household_week_categories using (household_id, week)"
    )
    households = weekly_households(tables.read(query("multi_category/households")), model)
    return Records(
        households, tables.read("from listed_weeks"), options, _prices(tables, study, model), bought
    )


def _prices(tables: Tables, study: Study, model: MultiCategoryModel) -> pd.DataFrame:
    """Where a household has no index of its own, as in a category that it never buys, it takes its type's."""
    found = []
    for by_type in (False, True) if model.individual_prices else (True,):
        stage_prices(tables, study, Shopping(price_index=model.index_in(study)), by_type)
        found.append(tables.read(query("multi_category/prices")))
    index = pd.concat(found).dropna(subset="category")
    return index.drop_duplicates(["household_id", "wave", "chain", "category"])
