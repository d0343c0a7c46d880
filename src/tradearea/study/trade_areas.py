"""The keys of `[trade_areas.NAME]`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from tradearea.study.sections import Number, OnModel, Positive, as_list


def _as_texts(value: object) -> object:
    """Ids are text, though they may be written as whole numbers."""
    values = as_list(list(value) if isinstance(value, tuple) else value)
    return (
        [str(each) if type(each) is int else each for each in values] if isinstance(values, list) else values
    )


Names = Annotated[list[str], BeforeValidator(_as_texts), Field(min_length=1)]


class TradeAreas(OnModel):
    share: Annotated[Number, Field(gt=0, le=1)] = 0.80
    order: Literal["revenue", "distance", "share"] = "revenue"
    stores: Names | None = None
    chain: Names | None = None
    owner: Names | None = None
    polygons: bool = True
    cell_radius: Annotated[Positive, Field(ge=0.01, le=200)] | None = None

    @model_validator(mode="after")
    def _chooses_once(self) -> "TradeAreas":
        if sum(each is not None for each in (self.stores, self.chain, self.owner)) > 1:
            raise ValueError("give only one of stores, chain and owner, or none of them for every store")
        return self
