"""How sure the figures are."""

from tradearea.api.fitted import FitBase


class IntervalMethods(FitBase):
    pass
