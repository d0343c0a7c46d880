"""New sites."""

from tradearea.report.source import Section

SECTION = Section("sites", "New sites", ("sites",), lambda source: {})
