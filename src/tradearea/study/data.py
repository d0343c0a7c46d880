"""The part of the study file that models and other analyses are checked against."""

from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.prices import PriceIndex
from tradearea.study.sections import Section
from tradearea.study.shopping import Shopping
from tradearea.study.sources import Input


class StudyData(Section):
    inputs: dict[str, Input] = {}
    choice_sets: ChoiceRule | None = None
    price_indices: dict[str, PriceIndex] = {}
    shopping: Shopping | None = None

    def lacks(self, *inputs: str, purpose: str = "") -> str | None:
        """The first of these that the study does not have, in words that follow the heading of what needs it."""
        absent = [name for name in inputs if name not in self.inputs]
        return f"needs [inputs.{absent[0]}]{purpose}. Add it, with a path." if absent else None
