from tradearea.assets.mergers.report import (
    areas,
    intervals,
    mergers,
    remedies,
    sensitivity,
    store_prices,
    store_view,
)

SECTIONS = [
    each.SECTION for each in (mergers, areas, store_prices, sensitivity, remedies, store_view, intervals)
]
