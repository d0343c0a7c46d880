"""The keys of one backtest."""

from datetime import date

from pydantic import ConfigDict, Field, model_validator

from tradearea.study.sections import Positive, Section

Period = int | date | str


class Backtest(Section):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    start: Period = Field(alias="from")
    end: Period = Field(alias="to")
    # Of the simple rule that the model is compared with. None: 3 miles.
    radius: Positive | None = None

    @model_validator(mode="after")
    def _periods_differ(self) -> "Backtest":
        if str(self.start) == str(self.end):
            raise ValueError(f"from and to are both {self.start}. Name two different periods")
        return self
