"""The keys of `[trade_areas.NAME]`."""

from tradearea.study.sections import OnModel


class TradeAreas(OnModel):
    pass
