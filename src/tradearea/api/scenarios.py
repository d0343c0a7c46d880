"""What if."""

from tradearea.api.fitted import FitBase


class ScenarioMethods(FitBase):
    pass
