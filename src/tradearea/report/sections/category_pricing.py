"""Margins by category."""

from tradearea.report.source import Section

SECTION = Section("category_pricing", "Margins by category", ("category_pricing",), lambda source: {})
