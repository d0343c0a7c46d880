"""How well the multi-category model fits."""

from tradearea.report.source import Section

SECTION = Section(
    "category_fit", "How well the multi-category model fits", ("category_fit",), lambda source: {}
)
