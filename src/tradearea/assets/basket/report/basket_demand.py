"""Each basket model's simulated ban, elasticities and stops."""

from typing import Any

from tradearea.assets.basket.summary import PRICES, ban, demand, invented
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.summary import alarms
from tradearea.study.basket import BasketModel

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


def _read(source: Source) -> dict[str, Any]:
    models = source.rows("from basket_demand order by model")
    for model in models:
        name = model["model"]
        model["pairs"], model["demand"] = source.rows(_ELASTICITIES, name), demand(source, name)
        model["one_chain"] = source.study.models_of(BasketModel)[name].one_chain
        model["invented"] = alarms(invented(source, name))
        found = (
            source.rows("from basket_equilibria where model = ?", name)
            if source.has("basket_equilibria")
            else []
        )
        model["bans"] = [
            row
            | {
                "summary": ban(source, name),
                "owners": source.rows(_OWNERS, name),
                "chart": _chart(source.rows(PRICES, name), row["costs_given"]),
            }
            for row in found
        ]
    return {"models": models}


def _chart(prices: list[Row], costs_given: bool) -> Row:
    def margins(price: str) -> list[list[float | None]]:
        # With backed-out costs, it is the cost that is uncertain.
        keys = [price, *(f"{price}_{end}" if costs_given else None for end in ("low", "high"))]
        return [
            [1 - row["cost"] / row[key] if key and row.get(key) else None for key in keys] for row in prices
        ]

    return {
        "rows": [f"{row['product_id']}, {row['chain']}" for row in prices],
        "series": [["No ban", margins("price_before")], ["Under the ban", margins("price_after")]],
    }


SECTION = Section("basket_demand", "Baskets and loss leaders", ("basket_demand",), _read, Part.ANSWER)
