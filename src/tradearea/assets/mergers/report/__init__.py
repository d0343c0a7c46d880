from tradearea.assets.mergers.report import intervals, mergers, remedies

SECTIONS = [mergers.SECTION, remedies.SECTION, intervals.SECTION]
