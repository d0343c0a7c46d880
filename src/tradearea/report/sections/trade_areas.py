"""Trade areas."""

from tradearea.report.source import Section

SECTION = Section("trade_areas", "Trade areas", ("trade_areas",), lambda source: {})
