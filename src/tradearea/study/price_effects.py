"""The keys of a merger on a household model, which solves for new prices."""

from tradearea.study.household import HouseholdModel
from tradearea.study.sections import Section


class PriceEffects(Section):
    def fault(self, model: HouseholdModel) -> str | None:
        """Why this merger cannot be simulated on the model, in words that follow its heading."""
        return None
