"""Each basket model's simulated ban, elasticities and stops."""

from typing import Any

from tradearea.estimation.basket.warnings import cost_warnings, search_warnings
from tradearea.report.source import Part, Row, Section, Source

_PRICES = """
select *, price_after / nullif(price_before, 0) - 1 as price_change,
    quantity_after / nullif(quantity_before, 0) - 1 as quantity_change
from basket_prices where model = ?
order by bool_or(below_cost) over (partition by chain) desc, chain, below_cost desc, product_id
"""
_OWNERS = """
select owner, list(distinct chain order by chain) as chains, sum(profit_before) as before, sum(profit_after) as after
from basket_prices where model = ? group by owner order by owner
"""
_ELASTICITIES = """
select product_id, chain, mean_price, quantity, own.elasticity,
    sum(other.elasticity) filter (price_chain = chain and price_product_id <> product_id) as same_chain,
    sum(other.elasticity) filter (price_chain <> chain) as other_chains
from basket_quantities as own join basket_elasticities as other using (model, product_id, chain)
where model = ? group by all order by chain, product_id
"""


def findings(source: Source) -> list[Row]:
    """The simulated bans."""
    if not source.has("basket_equilibria"):
        return []
    return [_ban(source, row) for row in source.rows("from basket_equilibria order by model")]


def _ban(source: Source, summary: Row) -> Row:
    prices = source.rows(_PRICES, summary["model"])
    return summary | {
        "prices": prices,
        "leaders": [row for row in prices if row["below_cost"]],
        "doubts": search_warnings(summary) + cost_warnings(summary),
    }


def _read(source: Source) -> dict[str, Any]:
    bans = {ban["model"]: ban for ban in findings(source)}
    models = source.rows("from basket_demand order by model")
    for model in models:
        name = model["model"]
        model["pairs"] = source.rows(_ELASTICITIES, name)
        model["stops"] = source.rows("from basket_stops where model = ? order by stops", name)
        model["ban"] = ban = bans.get(name)
        if ban:
            ban["owners"], ban["chart"] = source.rows(_OWNERS, name), _chart(ban["prices"])
    return {"models": models}


def _chart(prices: list[Row]) -> Row:
    def margins(price: str) -> list[list[float | None]]:
        return [[1 - row["cost"] / row[price] if row[price] else None, None, None] for row in prices]

    return {
        "rows": [f"{row['product_id']}, {row['chain']}" for row in prices],
        "series": [["No ban", margins("price_before")], ["Under the ban", margins("price_after")]],
    }


SECTION = Section("basket_demand", "Baskets and loss leaders", ("basket_demand",), _read, Part.ANSWER)
