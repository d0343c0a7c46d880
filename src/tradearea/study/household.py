"""What every model of households' own choices has."""

from tradearea.study.model import ModelKeys
from tradearea.study.sections import Count, Number, Positive, Seed


class HouseholdModel(ModelKeys):
    fixed: dict[str, Number] = {}
    seed: Seed = 0
    max_iterations: Count = 200
    large_move: Positive = 3.0
