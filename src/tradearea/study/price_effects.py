"""The keys of a merger on a household model, which solves for new prices."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from tradearea.study.household import HouseholdModel
from tradearea.study.scenarios import Label, Selection
from tradearea.study.sections import Count, Number, Section, as_list
from tradearea.study.store_demand import Pricing, StoreDemand

Stores = Annotated[Selection, Field(min_length=1)]
# The keys that every kind of household model takes.
_FOR_ALL = {"savings", "max_evaluations"}


class Renaming(Section):
    stores: Stores
    chain: Label


class Sale(Section):
    stores: Stores
    buyer: Label
    chain: Label | None = None


class Split(Section):
    stores: Stores
    chain: Label
    owner: Label | None = None


class PriceEffects(Section):
    savings: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    pricing: Pricing | None = None
    rebrand: Annotated[list[Renaming], BeforeValidator(as_list)] = []
    sell: Annotated[list[Sale], BeforeValidator(as_list)] = []
    split: Annotated[list[Split], BeforeValidator(as_list)] = []
    close: Selection = []
    max_evaluations: Count = 200

    def fault(self, model: HouseholdModel) -> str | None:
        """Why this merger cannot be simulated on the model, in words that follow its heading."""
        stray = sorted(self.model_fields_set & set(PriceEffects.model_fields) - _FOR_ALL)
        if stray and not isinstance(model, StoreDemand):
            return f'has {stray[0]}, which a model of the kind "{model.kind}" does not take. Remove it.'
        return None
