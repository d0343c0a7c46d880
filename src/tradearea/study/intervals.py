"""The keys of a model's `intervals`."""

from tradearea.study.sections import Section


class Intervals(Section):
    pass
