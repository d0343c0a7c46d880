from tradearea.assets.mergers.report import areas, intervals, mergers, remedies, sensitivity, store_prices

SECTIONS = [each.SECTION for each in (mergers, areas, store_prices, sensitivity, remedies, intervals)]
