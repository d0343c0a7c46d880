"""What every model of households' own choices has."""

from datetime import date

from tradearea.study.model import ModelKeys
from tradearea.study.sections import Count, Number, Positive, Section, Seed


class HouseholdChoiceRule(Section):
    """The keys of `[choice_sets]`, less `distances`: no table gives the distance from a household's home."""

    radius: Positive | None = None
    nearest: Count | None = None
    small_store_size: Positive | None = None
    open_on: date | None = None


class HouseholdModel(ModelKeys):
    fixed: dict[str, Number] = {}
    seed: Seed = 0
    max_iterations: Count = 200
    large_move: Positive = 3.0
