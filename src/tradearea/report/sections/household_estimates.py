"""Estimates from households."""

from tradearea.report.source import Section

SECTION = Section(
    "household_estimates", "Estimates from households", ("household_estimates",), lambda source: {}
)
