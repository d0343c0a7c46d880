"""Trade areas."""

from tradearea.api.fitted import FitBase


class TradeAreaMethods(FitBase):
    pass
