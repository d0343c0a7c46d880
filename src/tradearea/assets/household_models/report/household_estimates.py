"""Every household model's estimates, with a column for each segment."""

from typing import Any

from tradearea.assets.household_models.results import segment_tables, tests_in_words
from tradearea.report.source import Part, Section, Source


def _read(source: Source) -> dict[str, Any]:
    names = source.study.household_models
    return {
        "models": {name: segment_tables(source, name) for name in names},
        "tests": {name: tests_in_words(source, name) for name in names},
    }


SECTION = Section(
    "household_estimates", "Estimates from households", ("household_fits",), _read, Part.EVIDENCE
)
