"""Prices after the merger."""

from tradearea.report.source import Section

SECTION = Section("price_effects", "Prices after the merger", ("price_effects",), lambda source: {})
