"""How concentrated the tracts are as things stand."""

from typing import Any

from tradearea.report.source import Part, Section, Source


def _read(source: Source) -> dict[str, Any]:
    used = {merger.guidelines for merger in source.study.screens.values()}
    guidelines = "us-2010" if used == {"us-2010"} else "us-2023"
    bands = "from concentration_bands where model = ? and guidelines = ? order by hhi_from"
    return {
        "year": guidelines.removeprefix("us-"),
        "models": {name: source.rows(bands, name, guidelines) for name in source.study.revenue_models},
    }


SECTION = Section("concentration", "Concentration", ("concentration_bands",), _read, Part.EVIDENCE)
