"""The keys of `[trade_areas.NAME]`."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from tradearea.study.labels import Labels
from tradearea.study.sections import Number, OnModel, Positive


class TradeAreas(OnModel):
    share: Annotated[Number, Field(gt=0, le=1)] = 0.80
    order: Literal["revenue", "distance", "share"] = "revenue"
    stores: Labels | None = None
    chain: Labels | None = None
    owner: Labels | None = None
    polygons: bool = True
    cell_radius: Annotated[Positive, Field(ge=0.01, le=200)] | None = None

    @model_validator(mode="after")
    def _chooses_once(self) -> "TradeAreas":
        if sum(each is not None for each in (self.stores, self.chain, self.owner)) > 1:
            raise ValueError("give only one of stores, chain and owner, or none of them for every store")
        return self
