"""The keys of a model of the kind `store_choice`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from tradearea.errors import listing, suggestion
from tradearea.study.choice_rule import HouseholdChoiceRule
from tradearea.study.data import StudyData
from tradearea.study.household import HouseholdModel
from tradearea.study.merger import Merger
from tradearea.study.price_effects import Pricing
from tradearea.study.sections import Count, Section

Nodes = Annotated[Count, Field(le=25)]


class StoreDemand(Section):
    """The keys that take the model from households to the map. Changing them refits nothing."""

    pricing: Pricing = "regional"
    price_period: Annotated[date, Field(strict=False)] | None = None
    budget_nodes: Nodes = 3
    taste_nodes: Nodes = 3


class StoreChoiceModel(HouseholdModel, StoreDemand):
    kind: Literal["store_choice"] = "store_choice"
    price_index: str | None = None
    choice_sets: HouseholdChoiceRule | None = None
    store_period: int | date | str | None = None
    all_trips: bool = False
    budgets: Literal["estimated", "spend"] = "estimated"
    chain_effects: bool = False
    base_chain: str | None = None
    pool_types: bool = False
    min_households: Count = 50
    starts: Annotated[Count, Field(le=1000)] = 5

    def index_in(self, study: StudyData) -> str | None:
        """The price index that it uses; None for the `prices` input, or if there is no one candidate."""
        if self.price_index is not None or "prices" in study.inputs:
            return self.price_index
        hedonic = [name for name, index in study.price_indices.items() if index.method == "hedonic"]
        candidates = hedonic or list(study.price_indices)
        if study.shopping and study.shopping.price_index in candidates:
            return study.shopping.price_index
        return candidates[0] if len(candidates) == 1 else None

    def fault(self, study: StudyData) -> str | None:
        if fault := study.lacks("stores", "households"):
            return fault
        if not {"trips", "purchases"} & study.inputs.keys():
            return "needs [inputs.trips] or [inputs.purchases]. Add one, with a path."
        if self.base_chain is not None and not self.chain_effects:
            return "has base_chain, which is read only with  chain_effects = true. Set that, or remove it."
        index = self.index_in(study)
        if index is None and "prices" not in study.inputs:
            if study.price_indices:
                return f'must name its index, as in  price_index = "...". Choose from: {listing(study.price_indices)}.'
            return 'needs prices. Add [inputs.prices], or a [price_indices.NAME] with  method = "hedonic".'
        if index is not None and index not in study.price_indices:
            hint = suggestion(index, study.price_indices)
            return f'has price_index = "{index}", which is not a price index of this study. {hint}'
        if index is not None and study.price_indices[index].method == "scanner":
            return (
                f'cannot use the index "{index}", which is a mean of logs. Name a hedonic one in price_index.'
            )
        return None

    def required_inputs(self, name: str, study: StudyData) -> dict[str, list[str]]:
        return {"[inputs.tract_households]": ["tracts"]} if "tract_households" in study.inputs else {}

    def merger_fault(self, name: str, merger: Merger, study: StudyData) -> str | None:
        if fault := merger.simulation_fault(self.described(name)):
            return fault
        if "tract_households" not in study.inputs:
            return (
                "needs to know where households live, to find marginal costs. Add [inputs.tracts] and "
                "[inputs.tract_households], with the columns tract_id, household_type and households."
            )
        return None
