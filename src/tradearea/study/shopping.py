"""The `[shopping]` section: from a panel's purchases to its households' choices of store."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated

from pydantic import BeforeValidator, Field

from tradearea.errors import suggestion
from tradearea.study.prices import PriceIndex
from tradearea.study.sections import Count, Number, Positive, Section, as_list

_Whole = Annotated[int, Field(strict=True, ge=0, le=2**31 - 1)]


class Shopping(Section):
    nearest: Count = 30
    small_store_size: Positive | None = None
    store_period: int | date | str | None = None
    min_known_trips: Count = 30
    price_index: str | None = None
    seed: _Whole = 0
    estimation_households: Count = 2000
    validation_households: _Whole = 2000
    sample_weeks: Annotated[Count, Field(le=52)] = 3
    weeks_apart: Annotated[Count, Field(le=520)] = 13
    income_predictors: Annotated[list[str], BeforeValidator(as_list)] = []
    income_trim: Annotated[Number, Field(ge=0, lt=0.5)] = 0.01

    def fault(self, inputs: Collection[str], indices: Mapping[str, PriceIndex]) -> str | None:
        """What is wrong with its references to the rest of the study file."""
        if self.income_predictors and "income_survey" not in inputs:
            return "income_predictors under [shopping] needs [inputs.income_survey]. Add it, with a path."
        if "income_survey" in inputs and not self.income_predictors:
            return (
                "[inputs.income_survey] is not used until [shopping] names the columns that it shares with the "
                'households, as in  income_predictors = ["household_size", "region"].'
            )
        if self.price_index is None:
            return None
        setting = f'price_index = "{self.price_index}" under [shopping]'
        if self.price_index not in indices:
            return f"{setting} is not a price index of this study. {suggestion(self.price_index, indices)}"
        if indices[self.price_index].method == "scanner":
            return f"{setting} is a mean of logs, which spend cannot be divided by. Name a two_stage or hedonic index."
        return None
