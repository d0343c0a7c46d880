"""The keys of a merger's `remedy`."""

from tradearea.study.sections import Section


class Remedy(Section):
    pass
