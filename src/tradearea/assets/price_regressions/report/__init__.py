from tradearea.assets.price_regressions.report import price_regressions

SECTIONS = [price_regressions.SECTION]
