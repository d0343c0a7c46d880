from tradearea.assets.price_indices.report import prices

SECTIONS = [prices.SECTION]
