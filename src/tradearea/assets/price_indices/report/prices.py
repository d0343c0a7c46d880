"""The price indices over time, and each chain's level."""

from typing import Any

from tradearea.assets.price_indices.results import ALL_REGIONS, PRICE_TABLES, index_views
from tradearea.report.source import Part, Section, Source

_MOST_ROWS = 200


def _read(source: Source) -> dict[str, Any]:
    return {"indices": index_views(source), "most_rows": _MOST_ROWS, "all_regions": ALL_REGIONS}


SECTION = Section("prices", "Prices", PRICE_TABLES, _read, Part.DATA)
