"""The keys of a model's `intervals`."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, model_validator

from tradearea.study.sections import Count, Number, Section


def fewest_draws(level: float) -> int:
    """That put one draw in each tail."""
    return math.ceil(2 / (1 - level) - 1 - 1e-6)


class Intervals(Section):
    draws: Annotated[int, Field(ge=2, le=100_000, strict=True)] = 1000
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    largest: Annotated[Count, Field(le=1000)] = 100
    linearise: Annotated[bool, Field(strict=True)] | None = None

    @model_validator(mode="after")
    def _has_draws_in_the_tails(self) -> "Intervals":
        if self.draws < (least := fewest_draws(self.level)):
            raise ValueError(f"level = {self.level:g} needs at least {least:,} draws. Raise draws")
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _from_true_or_false(cls, value: object, validate: Callable[[object], Any]) -> Any:
        return None if value is False else validate({} if value is True else value)
