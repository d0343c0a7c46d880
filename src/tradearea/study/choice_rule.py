"""The keys of `[choice_sets]`."""

from datetime import date
from typing import Literal

from tradearea.study.sections import Count, Positive, Section

Unit = Literal["mi", "km"]
DEFAULT_NEAREST = 30


class HouseholdChoiceRule(Section):
    """The keys of `[choice_sets]`, but for a table: none gives the distance from a household's home."""

    radius: Positive | None = None
    nearest: Count | None = None
    small_store_size: Positive | None = None
    open_on: date | None = None
    distances: Literal["great_circle", "drive_time"] | None = None

    @property
    def in_minutes(self) -> bool:
        return self.distances == "drive_time"


class ChoiceRule(HouseholdChoiceRule):
    distances: Literal["table", "great_circle", "drive_time"] | None = None  # type: ignore[assignment]

    @property
    def most_stores(self) -> int | None:
        """How many stores a choice set holds at most; None for a radius alone."""
        return DEFAULT_NEAREST if self.nearest is None and self.radius is None else self.nearest

    def measured(self, has_table: bool) -> "ChoiceRule":
        """With `distances` saying which kind is used."""
        kind = "table" if has_table and self.distances != "great_circle" else "great_circle"
        return self if self.in_minutes else self.model_copy(update={"distances": kind})
