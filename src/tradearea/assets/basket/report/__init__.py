from tradearea.assets.basket.report import basket, basket_demand

SECTIONS = [basket_demand.SECTION, basket.SECTION]
