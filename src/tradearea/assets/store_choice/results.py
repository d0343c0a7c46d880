"""Simulated mergers and the demand that they rest on, as the findings and the sections in detail read them."""

from tradearea.report.source import Row, Source

ALL = "(all)"
DEMAND_TABLES = (
    "demand_summary",
    "demand_elasticities",
    "price_elasticities",
    "chain_margins",
    "store_profits",
)
SIMULATION_TABLES = (
    "merger_simulations",
    "merger_prices",
    "merger_owners",
    "merger_welfare",
    "merger_tract_welfare",
)
_CHAINS = """
select m.*, total.* exclude (model, household_type, chain, measure), averaged.price_elasticity as averaged
from chain_margins as m
left join (from demand_elasticities where measure = 'total') as total using (model, household_type, chain)
left join (from demand_elasticities where measure = 'averaged') as averaged using (model, household_type, chain)
where model = $1 and region = $2 and household_type = $2 order by revenue desc, chain
"""
# A loss is the negative of compensating variation, so the bounds change places.
_WELFARE = """
select *, -welfare_high as least_loss, -welfare_low as most_loss,
    -welfare_high / nullif(spend, 0) as least_share, -welfare_low / nullif(spend, 0) as most_share
from merger_welfare where merger = ? order by most_share desc, region, household_type
"""


def demands(source: Source) -> list[Row]:
    """Each model's totals, with its `chains`, the largest first."""
    if not source.has(*DEMAND_TABLES):
        return []
    models = source.rows("from demand_summary where household_type = ? order by model", ALL)
    return [model | {"chains": source.rows(_CHAINS, model["model"], ALL)} for model in models]


def simulations(source: Source) -> list[Row]:
    """Each merger's totals, with its `owners`, its `chains` and its welfare by region and type, the worst first."""
    if not source.has(*SIMULATION_TABLES):
        return []
    return [_simulation(source, row) for row in source.rows("from merger_simulations order by merger")]


def _simulation(source: Source, merger: Row) -> Row:
    name = merger["merger"]
    cells = {(row["region"], row["household_type"]): row for row in source.rows(_WELFARE, name)}
    order = "order by is_party desc, revenue_before desc nulls last"
    return merger | {
        "owners": source.rows(f"from merger_owners where merger = ? {order}, owner", name),
        "chains": source.rows(
            f"from merger_prices where merger = $1 and region = $2 and household_type = $2 {order}, chain",
            name,
            ALL,
        ),
        "cells": cells,
        "total": cells[ALL, ALL],
        "regions": [row for (region, kind), row in cells.items() if region != ALL and kind == ALL],
        "types": [row for (region, kind), row in cells.items() if region == ALL and kind != ALL],
    }
