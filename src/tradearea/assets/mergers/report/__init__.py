from tradearea.assets.mergers.report import areas, intervals, mergers, remedies, store_prices

SECTIONS = [mergers.SECTION, areas.SECTION, store_prices.SECTION, remedies.SECTION, intervals.SECTION]
