from tradearea.assets.planning.report import scenarios, sites, trade_areas

SECTIONS = [scenarios.SECTION, sites.SECTION, trade_areas.SECTION]
