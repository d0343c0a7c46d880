"""The results in plain words, and everything that should make a reader careful."""

from typing import Any

from tradearea.assets.basket.report import basket, basket_demand
from tradearea.assets.mergers.results import SCREEN_TABLES, screens
from tradearea.assets.multi_category.results import category_findings
from tradearea.assets.price_indices.results import index_views
from tradearea.assets.price_regressions.report import price_regressions
from tradearea.assets.store_choice.results import demands, simulations
from tradearea.report.source import Part, Row, Section, Source

_NAMED = 5


def _read(source: Source) -> dict[str, Any]:
    # Borrowed parameters head the findings.
    warnings = source.rows(
        "select distinct message from checks where not passed and name <> 'estimated_here' order by message"
    )
    return {
        "mergers": [_merger(source, each) for each in screens(source)] if source.has(*SCREEN_TABLES) else [],
        "simulations": simulations(source),
        "demands": demands(source),
        "category_models": category_findings(source),
        "price_regressions": price_regressions.findings(source),
        "basket": basket.findings(source),
        "basket_demand": basket_demand.findings(source),
        "models": [_model(source, name) for name in source.study.revenue_models],
        "counts": {
            noun: source.tables.value(f"select count(distinct {noun}_id) from {noun}s")
            for noun in ("store", "tract", "household", "product")
            if source.has(f"{noun}s")
        },
        "n_lines": source.tables.value("select count(*) from purchases") if source.has("purchases") else 0,
        "indices": index_views(source),
        "warnings": [row["message"] for row in warnings],
    }


def _merger(source: Source, screen: Row) -> Row:
    name = screen["merger"]
    regions = [row for row in screen["regions"] if row["n_presumed"] + row["n_scrutiny"]]
    stores = source.rows(
        "select store_id, owner, diversion from merger_stores where merger = ? and verdict <> 'no_concern' "
        f"order by diversion desc, store_id limit {_NAMED}",
        name,
    )
    other = source.row(
        "select coalesce(sum(n) filter (unit = 'tracts'), 0) as tracts, "
        "coalesce(sum(n) filter (unit = 'stores'), 0) as stores, "
        "coalesce(sum(n) filter (unit = 'tracts' and other_verdict = 'presumed'), 0) as tracts_presumed, "
        "coalesce(sum(n) filter (unit = 'stores' and other_verdict = 'presumed'), 0) as stores_presumed "
        "from merger_comparison where merger = ? and other_verdict in ('presumed', 'scrutiny')",
        name,
    )
    unscreened = source.tables.value(
        "select count(distinct store_id) from stg_stores where list_contains(?, owner) "
        "and store_id not in (select store_id from merger_stores where merger = ?)",
        screen["parties"],
        name,
    )
    return screen | {
        "n_unscreened": unscreened,
        "n_regions": len(regions),
        "top_regions": regions[:_NAMED],
        "top_stores": stores,
        "other": other,
    }


def _model(source: Source, name: str) -> Row:
    model = source.row(
        "select $1 as name, (select count(*) from model_stores where model = $1) as n_stores, "
        "(select count(*) from model_tracts where model = $1) as n_tracts, "
        "(select min(r2) from fits where model = $1) as r2",
        name,
    )
    largest = (
        "from chain_rivals where model = ? and first_rival is not null order by predicted desc, chain limit 1"
    )
    return model | {"largest": source.rows(largest, name) if source.has("chain_rivals") else []}


SECTION = Section("findings", "Findings", (), _read, Part.ANSWER)
