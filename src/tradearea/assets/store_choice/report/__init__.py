from tradearea.assets.store_choice.report import price_effects, store_margins

SECTIONS = [price_effects.SECTION, store_margins.SECTION]
