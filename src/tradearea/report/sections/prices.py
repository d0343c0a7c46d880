"""The price indices over time, and each chain's level."""

from typing import Any

from tradearea.report.price_levels import ALL_REGIONS, PRICE_TABLES, index_views
from tradearea.report.source import Section, Source

_MOST_ROWS = 200


def _read(source: Source) -> dict[str, Any]:
    return {"indices": index_views(source), "most_rows": _MOST_ROWS, "all_regions": ALL_REGIONS}


SECTION = Section("prices", "Prices", PRICE_TABLES, _read)
