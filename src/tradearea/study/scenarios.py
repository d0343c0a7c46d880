"""The keys of `[scenarios.NAME]`."""

from tradearea.study.sections import OnModel


class Scenario(OnModel):
    pass
