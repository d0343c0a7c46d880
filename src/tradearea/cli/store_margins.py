"""Elasticities and margins, as a run prints them."""

from tradearea.cli.basis import on_model, print_derived_budgets, print_negative_costs
from tradearea.cli.console import print_first, shown
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.warehouse.connection import Connection

_CHAINS = """
select chain, price_elasticity, price, cost, margin, share, profit_share
from chain_margins left join (from demand_elasticities where measure = 'total') using (model, household_type, chain)
where model = ? and region = '(all)' and household_type = '(all)' order by revenue desc, chain
"""


def print_store_margins(db: Connection, study: Study) -> None:
    # A model with no tract_households has no demand over the map.
    if "tract_households" not in study.inputs:
        return
    for name in study.models_of(StoreChoiceModel):
        query = """
            select pricing, households, n_negative_costs, budgets_derived
            from demand_summary where model = ? and household_type = '(all)'
        """
        [(pricing, households, n_negative, derived)] = db.execute(query, [name]).fetchall()
        print(f"\nMargins {on_model(db, name)}: {households:,.0f} households, {pricing} pricing")
        print_negative_costs(n_negative)
        print_derived_budgets(derived)
        print()
        chains, styles = db.execute(_CHAINS, [name]).fetchall(), (".2f", ".3f", ".3f", ".1%", ".1%", ".1%")
        print_first(
            ["chain", "price elasticity", "price", "cost", "margin", "share", "profit share"],
            [(chain, *map(shown, figures, styles)) for chain, *figures in chains],
            [False, *[True] * len(styles)],
            "chain_margins",
        )
