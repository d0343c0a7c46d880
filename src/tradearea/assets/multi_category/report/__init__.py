from tradearea.assets.multi_category.report import category_fit, category_pricing

SECTIONS = [category_pricing.SECTION, category_fit.SECTION]
