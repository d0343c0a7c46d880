"""What the keys of every kind of model have in common."""

from tradearea.study.data import StudyData
from tradearea.study.merger import Merger
from tradearea.study.sections import Section


class ModelKeys(Section):
    """A kind of model refuses whatever it is asked, until it overrides the method for that question.

    `name` is the model's name in the study. A fault is in words that follow the heading of the section at fault.
    """

    kind: str

    def described(self, name: str) -> str:
        return f'the model {name} is of the kind "{self.kind}"'

    def required_inputs(self, name: str, study: StudyData) -> dict[str, list[str]]:
        """The inputs that the study must have, by the heading or setting that needs them."""
        return {}

    def fault(self, study: StudyData) -> str | None:
        """What else the study lacks for this model."""
        return None

    def merger_fault(self, name: str, merger: Merger, study: StudyData) -> str | None:
        """Why it can neither screen this merger nor simulate its prices."""
        return f"needs a model that screens or simulates mergers, and {self.described(name)}. Name another model."

    def planning_fault(self, name: str) -> str | None:
        """Why it cannot be asked for scenarios, sites or trade areas."""
        return f"needs a revenue model, and {self.described(name)}."

    def comparison_fault(self, name: str) -> str | None:
        """Why a screen cannot name it in `compare_with`."""
        return f"can be compared only with a revenue model, and {name} is not one."
