"""Where a store choice model's trips and prices come from: their own inputs, or the panel."""

import numpy as np
import pandas as pd

from tradearea.assets.roads.network import examine, network_for
from tradearea.assets.shopping.steps import shopping_for
from tradearea.errors import InputError
from tradearea.estimation.store_choice.market import rule_of
from tradearea.estimation.store_choice.prices import EQUAL_WEIGHTS, is_unweighted, over_categories
from tradearea.estimation.store_choice.sample import OUTSIDE, Sample, build_sample
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables

_TRIP_ID = "concat_ws(', ', household_id, date::date, store_id)"
# Estimating budgets takes several trips from each household: the fewest and the most, and the aim for their total.
_TRIPS_EACH, _TRIPS_IN_ALL = (4, 30), 200_000


class Sources:
    def __init__(self, study: Study, model: StoreChoiceModel) -> None:
        self.study, self.model, self.index = study, model, model.index_in(study)
        self.shopping = None if "trips" in study.inputs else shopping_for(study)
        self._each = 1
        panel = ("purchases", "products")
        inputs = [
            "stores",
            "households",
            *(panel if self.shopping else ["trips"]),
            *(panel if self.index else ["prices"]),
            *["roads"] * rule_of(model, study).in_minutes,
        ]
        self.inputs = tuple(dict.fromkeys(inputs))
        self.steps = self.inputs + ("shopping/trips",) * bool(self.shopping)
        self.steps += (f"price_indices/{self.index}",) * bool(self.index)
        self.max_set_aside = study.inputs["purchases" if self.shopping else "trips"].max_set_aside
        # The other sections that shape the data.
        self.settings: dict[str, object] = {"price_index": study.price_indices.get(self.index or "")}
        if self.shopping:
            keys = {"nearest", "small_store_size", "store_period", "min_known_trips", "seed"}
            self.settings["shopping"] = self.shopping.model_dump(include=keys)

    @property
    def in_words(self) -> str:
        drawn = f"up to {self._each} random trips" if self._each > 1 else "one random trip"
        trips = "every trip" if self.model.all_trips or not self.shopping else f"{drawn} of each household"
        return f"{trips}, with prices from {f'the index {self.index}' if self.index else 'the prices input'}"

    def sample(self, tables: Tables) -> Sample:
        """Also writes the model's prices, and its rows of `set_aside`."""
        prices = self._prices(tables)
        tables.write("model_prices", prices)
        stores, households = (
            tables.read("from stores order by store_id, period"),
            tables.read("from households"),
        )
        if network := network_for(tables, self.study, rule_of(self.model, self.study)):
            homes = households.reindex(columns=["household_id", "lat", "lon"])
            examine(tables, self.study, network, store=stores, household=homes)
        sample = build_sample(
            stores,
            households,
            self._trips(tables, households),
            prices,
            self.model,
            rule_of(self.model, self.study),
            self.study.distance_unit,
            tables.read(query("store_choice/recorded_spend")) if self.shopping else None,
            self.max_set_aside,
            network,
        )
        if self.shopping and (widest := np.diff(sample.choices.start).max()) > self.shopping.nearest:
            tables.warn(
                "sets_cover_rule",
                f"Its choice sets have up to {widest} stores, and the panel keeps only trips to the nearest "
                f"{self.shopping.nearest}, which overstates the dislike of distance. Raise nearest under [shopping].",
            )
        if len(sample.set_aside):
            tables.temporary("left_out", sample.set_aside)
            rest = "* exclude (household_id, date, store_id, spend)"
            tables.insert("set_aside", f"select {_TRIP_ID} as id, {rest} from left_out")
        return sample

    def _trips(self, tables: Tables, households: pd.DataFrame) -> pd.DataFrame:
        if not self.shopping:
            return tables.read("from trips")
        left_out = "from shopping_trips where left_out_because is not null order by id"
        tables.insert("set_aside", f"select {_TRIP_ID} as id, ? as reason {left_out}", OUTSIDE)
        if self.model.all_trips:
            return tables.read("from shopping_trips where left_out_because is null")
        if self.model.budgets == "estimated" and not households.reindex(columns=["budget"])["budget"].count():
            self._each = int(np.clip(_TRIPS_IN_ALL // max(len(households), 1), *_TRIPS_EACH))
            return tables.read(query("store_choice/several_trips"), self.shopping.seed, self._each)
        self._each = 1
        drawn = tables.db.sql(query("shopping/sample_trips"), params={"seed": self.shopping.seed})
        return drawn.to_arrow_table().to_pandas(date_as_object=False)

    def _prices(self, tables: Tables) -> pd.DataFrame:
        if self.index is None:
            given = tables.read("from prices")
            tables.warn("categories_weighted", *[EQUAL_WEIGHTS] * is_unweighted(given))
            return over_categories(given)
        found = tables.read(query("store_choice/index_prices"), self.index)
        prices = over_categories(found, self.study.price_indices[self.index].max_unpriced)
        if prices.empty:
            raise InputError(
                f'The index "{self.index}" prices no chain in every category. Raise max_unpriced under '
                f"[price_indices.{self.index}], to let a price do without a share of its basket."
            )
        return prices
