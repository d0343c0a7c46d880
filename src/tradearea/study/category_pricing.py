"""The keys of a `multi_category` model that take it from demand to margins. Changing them refits nothing."""

import math
from typing import Annotated

from pydantic import Field, model_validator

from tradearea.study.intervals import fewest_draws
from tradearea.study.sections import Count, Number, Section


class CategoryPricing(Section):
    # Parameter vectors behind the intervals; 0 for no intervals.
    margin_draws: Annotated[int, Field(ge=0, le=100_000, strict=True)] = 99
    margin_level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    # Simulated tastes for each household. Unless given, small samples get more.
    pricing_draws: Annotated[Count, Field(le=1000)] | None = None

    def draws_for(self, n_households: int) -> int:
        return self.pricing_draws or min(4, math.ceil(4000 / n_households))

    @model_validator(mode="after")
    def _has_draws_in_the_tails(self) -> "CategoryPricing":
        if 0 < self.margin_draws < (least := fewest_draws(self.margin_level)):
            raise ValueError(
                f"margin_level = {self.margin_level:g} needs at least {least:,} draws. "
                "Raise margin_draws, or set it to 0 for no intervals"
            )
        return self
