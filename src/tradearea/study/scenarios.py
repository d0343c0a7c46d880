"""The keys of `[scenarios.NAME]`."""

from typing import Annotated

from pydantic import BeforeValidator, Field, model_validator

from tradearea.study.labels import Label, Labels, one_or_many
from tradearea.study.sections import Number, OnModel, Positive, Section, as_list


def _conditions(value: object) -> object:
    """Ids stand for a condition on store_id."""
    items = one_or_many(value)
    ids = [item for item in items if not isinstance(item, dict)]
    return [item for item in items if isinstance(item, dict)] + ([{"store_id": ids}] if ids else [])


# The stores that meet any of the conditions. A condition gives the values that some columns must have.
Selection = Annotated[list[Annotated[dict[str, Labels], Field(min_length=1)]], BeforeValidator(_conditions)]
Columns = dict[str, bool | Number | str]


class Brand(Section):
    chain: Label
    like: Label | None = None
    owner: Label | None = None
    format: Label | None = None
    columns: Columns = {}


class NewStore(Brand):
    size: Positive | None = None


class Opening(NewStore):
    store_id: Label | None = None
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    cell: str | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> "Opening":
        if [self.lat, self.lon].count(None) != (0 if self.cell is None else 2):
            raise ValueError("a new store needs either lat and lon, or an H3 cell")
        return self


class Rebranding(Brand):
    stores: Annotated[Selection, Field(min_length=1)]


class Resizing(Section):
    stores: Annotated[Selection, Field(min_length=1)]
    size: Positive | None = None
    factor: Positive | None = None
    columns: Columns = {}

    @model_validator(mode="after")
    def _has_one_size(self) -> "Resizing":
        if (self.size is None) == (self.factor is None):
            raise ValueError("resize needs either a size, or a factor to multiply the size by")
        return self


class Scenario(OnModel):
    open: Annotated[list[Opening], BeforeValidator(as_list)] = []
    close: Selection = []
    resize: Annotated[list[Resizing], BeforeValidator(as_list)] = []
    rebrand: Annotated[list[Rebranding], BeforeValidator(as_list)] = []

    @model_validator(mode="after")
    def _changes_something(self) -> "Scenario":
        if not (self.open or self.close or self.resize or self.rebrand):
            raise ValueError("a scenario needs at least one of open, close, resize and rebrand")
        return self
