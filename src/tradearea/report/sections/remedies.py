"""Remedies."""

from tradearea.report.source import Section

SECTION = Section("remedies", "Remedies", ("remedies",), lambda source: {})
