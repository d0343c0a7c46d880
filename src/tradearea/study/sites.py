"""The keys of `[sites.NAME]`."""

from typing import Annotated

from pydantic import Field, model_validator

from tradearea.study.labels import Labels
from tradearea.study.scenarios import NewStore
from tradearea.study.sections import Count, Number, OnModel, Positive


class Sites(OnModel, NewStore):
    region: Labels | None = None
    resolution: Annotated[Count, Field(le=12)] = 7
    within: Positive | None = None
    cells: Labels | None = None
    top: Annotated[Count, Field(le=1000)] = 10
    apart: Annotated[Number, Field(ge=0)] = 3.0

    @model_validator(mode="after")
    def _has_one_area(self) -> "Sites":
        if self.cells and (others := sorted(self.model_fields_set & {"region", "resolution", "within"})):
            raise ValueError(f"cells lists the places to rank, so remove {' and '.join(others)}")
        return self
