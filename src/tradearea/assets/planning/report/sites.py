"""Each search's map of cells, its shortlist, and the store that it assumed."""

from typing import Any

from tradearea.assets.planning.summary import sites
from tradearea.report.geography import best_in_cells, columns
from tradearea.report.source import Part, Row, Section, Source

_MOST_HEXAGONS = 10_000
_AMOUNTS = {"net_revenue": 0, "revenue": 0, "cannibalised": 0}
_OWN_STORES = (
    "select store_id, chain, lat, lon from store_results where model = ? and owner = ? order by store_id"
)


def _read(source: Source) -> dict[str, Any]:
    return {"searches": [_search(source, name) for name in source.study.sites]}


def _search(source: Source, name: str) -> Row:
    search = source.row("from site_searches where name = ?", name)
    cells = source.frame("from sites where name = ? order by rank", name)
    drawn, outlines = best_in_cells(cells, _MOST_HEXAGONS)
    best = cells[cells["shortlist"].notna()]
    return search | {
        "summary": sites(source, name),
        "gathered": len(drawn) < len(cells),
        "map": {
            "owner": search["owner"],
            "cells": {"outline": outlines, **columns(drawn[["rank", *_AMOUNTS]], **_AMOUNTS)},
            "best": columns(best[["cell", "rank", "lat", "lon", *_AMOUNTS]], **_AMOUNTS),
            "stores": columns(source.frame(_OWN_STORES, search["model"], search["owner"])),
        },
    }


SECTION = Section("sites", "New sites", ("site_searches", "sites", "store_results"), _read, Part.ANSWER)
