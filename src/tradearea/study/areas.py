"""The keys of a merger's `areas`."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from tradearea.study.labels import Label
from tradearea.study.sections import Number, Positive, Section

REACH_KEYS = ("radius", "by", "sales", "times")


class AreaRule(Section):
    radius: Positive | Annotated[dict[Label, Positive], Field(min_length=1)] | None = None
    by: str | None = None
    sales: Annotated[Number, Field(gt=0, le=1)] | None = None
    times: Positive = 1.0
    shares: Literal["revenue", "size", "stores"] = "revenue"
    weights: Literal["equal", "distance"] = "equal"

    @model_validator(mode="after")
    def _has_one_reach(self) -> "AreaRule":
        if (self.radius is None) == (self.sales is None):
            raise ValueError(
                "areas need one reach: either radius, as in radius = 5, or sales, as in sales = 0.8"
            )
        if self.sales is None and self.times != 1:
            raise ValueError("times multiplies the reach that sales gives. Remove it, or use sales")
        if isinstance(self.radius, dict) != (self.by is not None):
            raise ValueError(
                'by names the store column whose values each have a radius, as in by = "setting", '
                "radius = { urban = 3, rural = 10 }. Give both, or one radius alone"
            )
        return self
