"""How sure the figures are."""

from tradearea.report.source import Section

SECTION = Section("intervals", "How sure the figures are", ("intervals",), lambda source: {})
