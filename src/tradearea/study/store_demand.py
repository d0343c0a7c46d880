"""The keys of a `store_choice` model that take it from households to the map. Changing them refits nothing."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from tradearea.study.sections import Count, Section

Pricing = Literal["regional", "national", "store"]
Nodes = Annotated[Count, Field(le=25)]


class StoreDemand(Section):
    pricing: Pricing = "regional"
    price_period: Annotated[date, Field(strict=False)] | None = None
    budget_nodes: Nodes = 3
    taste_nodes: Nodes = 3
