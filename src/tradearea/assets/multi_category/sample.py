"""A multi-category model's samples, from the shopping tables and a price index."""

import pandas as pd

from tradearea.assets.shopping.prices import stage_prices
from tradearea.errors import InputError
from tradearea.estimation.multi_category.assembly import (
    Records,
    Samples,
    assemble,
    choose_categories,
    weekly_households,
)
from tradearea.spatial.sphere import KM_PER_UNIT
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables


def read_samples(tables: Tables, study: Study, name: str) -> Samples:
    model = study.models_of(MultiCategoryModel)[name]

    def load() -> Samples:
        weeks = tables.read("select household_id, wave, week from sample_weeks")
        if weeks.empty:
            raise InputError(
                "The estimation sample is empty, because no household is seen for long enough. "
                "Lower sample_weeks or weeks_apart under [shopping]."
            )
        options = tables.read(query("multi_category/options"))
        options["distance"] *= KM_PER_UNIT[study.distance_unit]
        bought = tables.read(
            "select household_id, wave, category, store_id, spend "
            "from sample_weeks join household_week_categories using (household_id, week)"
        )
        index = _prices(tables, study, model)
        households = weekly_households(tables.read(query("multi_category/households")), model)
        records = Records(households, weeks, options, index, bought)
        categories = choose_categories(model, set(index["category"]))
        samples = assemble(records, categories, model.spend_unit, study.inputs["households"].max_set_aside)
        if len(chains := samples.estimation.chains) < 2:
            raise InputError(
                f'The estimation sample visits only the chain "{chains[0]}". Every household shops somewhere in '
                "this model, so it needs rivals to lose them to. Add their stores and purchases."
            )
        return samples

    return tables.remember("category samples", name, load)


def _prices(tables: Tables, study: Study, model: MultiCategoryModel) -> pd.DataFrame:
    """Where a household has no index of its own, as in a category that it never buys, it takes its type's."""
    found = []
    for by_type in (False, True) if model.individual_prices else (True,):
        stage_prices(tables, study, Shopping(price_index=model.index_in(study)), by_type)
        found.append(tables.read(query("multi_category/prices")))
    index = pd.concat(found).dropna(subset="category")
    return index.drop_duplicates(["household_id", "wave", "chain", "category"])
