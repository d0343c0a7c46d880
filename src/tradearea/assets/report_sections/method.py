"""How the figures were made, and from which files."""

from typing import Any

from tradearea.assets.store_choice.results import DEMAND_TABLES, SIMULATION_TABLES
from tradearea.report.source import Part, Section, Source


def _read(source: Source) -> dict[str, Any]:
    files = source.rows("from input_files order by input, file") if source.has("input_files") else []
    return {
        "files": files,
        "has_demand": source.has(*DEMAND_TABLES),
        "has_welfare": source.has(*SIMULATION_TABLES),
    }


SECTION = Section("method", "Method and sources", (), _read, Part.SOURCES)
