"""Elasticities and margins."""

from tradearea.report.source import Section

SECTION = Section("store_margins", "Elasticities and margins", ("store_margins",), lambda source: {})
