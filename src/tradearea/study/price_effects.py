"""The keys of a merger on a household model, which solves for new prices."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tradearea.study.scenarios import Label, Selection
from tradearea.study.sections import Count, Number, Section, as_list

Pricing = Literal["regional", "national", "store"]
Stores = Annotated[Selection, Field(min_length=1)]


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
    # Other mergers: the one whose outcome this one starts from, and the one that it is compared with.
    baseline: str | None = None
    instead_of: str | None = None
