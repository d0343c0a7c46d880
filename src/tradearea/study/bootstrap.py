"""The keys of a model's `bootstrap`."""

from typing import Literal

from tradearea.study.sections import Count, Section


class Bootstrap(Section):
    method: Literal["wild", "block"] = "wild"
    draws: Count = 200
