"""The keys of `[sites.NAME]`."""

from tradearea.study.sections import OnModel


class Sites(OnModel):
    pass
