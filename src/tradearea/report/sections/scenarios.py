"""What if."""

from tradearea.report.source import Section

SECTION = Section("scenarios", "What if", ("scenarios",), lambda source: {})
