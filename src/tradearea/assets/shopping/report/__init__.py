from tradearea.assets.shopping.report import shopping

SECTIONS = [shopping.SECTION]
