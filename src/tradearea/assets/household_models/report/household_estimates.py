"""Every household model's estimates, with a column for each segment."""

from typing import Any

from tradearea.assets.household_models.results import segment_tables
from tradearea.assets.multi_category.results import tests_in_words
from tradearea.report.source import Part, Section, Source
from tradearea.report.wording import number


def _figure(value: float | None) -> str:
    if value and not 0.001 <= abs(value) < 1e6:
        return f"{value:.3e}".replace("-", "\N{MINUS SIGN}")
    return number(value, 4)


def _read(source: Source) -> dict[str, Any]:
    db, names = source.tables.db, source.study.household_models
    return {
        "models": {name: segment_tables(db, name, _figure) for name in names},
        "tests": {name: tests_in_words(db, name) for name in names},
    }


SECTION = Section(
    "household_estimates", "Estimates from households", ("household_fits",), _read, Part.EVIDENCE
)
