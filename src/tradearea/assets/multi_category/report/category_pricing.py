"""Each multi-category model's margins, elasticities, shopper types and equilibrium prices."""

from typing import Any

from tradearea.assets.multi_category.summary import against_bounds, equilibrium, margins
from tradearea.report.source import Part, Row, Section, Source
from tradearea.study.multi_category import MultiCategoryModel

ALL = "(all)"
_TABLES = (
    "category_pricing",
    "category_margins",
    "category_measures",
    "category_elasticities",
    "category_semi_elasticities",
    "category_equilibria",
    "category_prices",
)
_RANKED = (
    "select {0} as name from category_margins where model = ? group by all order by sum(revenue) desc, 1"
)
_ROLLED_UP = """
select coalesce(chain, $3) as chain, coalesce(category, $3) as category, bool_or(is_party) as is_party,
    weighted_avg(price_change, revenue_before) as price_change,
    sum(profit_after) / nullif(sum(profit_before), 0) - 1 as profit_change
from category_prices where model = $1 and merger is not distinct from $2 group by cube (chain, category)
"""
_CONDUCTS = {"supermarket_margin": "Supermarket pricing", "independent_margin": "Independent sellers"}
_TYPES = {"one_stop": "One-stop types", "two_stop": "Two-stop types"}


def _read(source: Source) -> dict[str, Any]:
    models = source.rows("from category_pricing order by model")
    return {"models": [_model(source, model) for model in models], "ALL": ALL}


def _model(source: Source, model: Row) -> Row:
    name = model["model"]
    chains, categories = (
        [row["name"] for row in source.rows(_RANKED.format(column), name)] for column in ("chain", "category")
    )
    figures: dict[tuple[str, ...], Row] = {
        (row["measure"], row["shopper_type"], row["statistic"], row["chain"], row["category"]): row
        for row in source.rows("from category_measures where model = ?", name)
    }

    def chart(series: dict[str, tuple[str, str, str]]) -> Row:
        def point(key: tuple[str, ...]) -> list[float | None]:
            return [figures.get(key, {}).get(part) for part in ("value", "low", "high")]

        points = {
            label: [point((*key, ALL, each)) for each in [*categories, ALL]] for label, key in series.items()
        }
        return {"rows": [*categories, "All"], "series": list(points.items())}

    slopes = source.rows(
        "from category_elasticities where model = $1 and chain = price_chain and (category = price_category or chain = $2)",
        name,
        chains[0],
    )
    equilibria = source.rows("from category_equilibria where model = ? order by merger nulls last", name)
    between = source.rows("from category_semi_elasticities where model = ? and category = ?", name, ALL)
    return model | {
        "keys_given": source.study.models_of(MultiCategoryModel)[name],
        "bounds": against_bounds(source, name),
        "between_chains": {(row["price_chain"], row["chain"]): row["semi_elasticity"] for row in between},
        "summary": margins(source, model),
        "chains": chains,
        "categories": categories,
        "figures": figures,
        "slopes": {(row["chain"], row["category"], row["price_category"]): row for row in slopes},
        "margin_chart": chart({label: (measure, "all", "mean") for measure, label in _CONDUCTS.items()}),
        "type_chart": chart({label: ("profit_effect", kind, "median") for kind, label in _TYPES.items()}),
        "equilibria": [_equilibrium(source, row, chains) for row in equilibria],
    }


def _equilibrium(source: Source, solved: Row, chains: list[str]) -> Row:
    rows = source.rows(_ROLLED_UP, solved["model"], solved["merger"], ALL)
    cells = {(row["chain"], row["category"]): row for row in rows}
    points = [[cells[chain, ALL]["price_change"], None, None] for chain in [*chains, ALL]]
    return solved | {
        "summary": equilibrium(source, solved),
        "cells": cells,
        "chart": {"rows": [*chains, "All"], "series": [["Change in prices", points]]},
    }


SECTION = Section("category_pricing", "Margins by category", _TABLES, _read, Part.ANSWER)
