from tradearea.assets.mergers.report import areas, intervals, mergers, remedies

SECTIONS = [mergers.SECTION, areas.SECTION, remedies.SECTION, intervals.SECTION]
