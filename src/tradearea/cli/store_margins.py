"""Elasticities and margins, as a run prints them."""

from tradearea.cli.console import print_table
from tradearea.errors import counted
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.warehouse.connection import Connection

MOST_ROWS = 12
_CHAINS = """
select chain, price_elasticity, price, cost, margin, share, profit_share
from chain_margins left join (from demand_elasticities where measure = 'total') using (model, household_type, chain)
where model = ? and region = '(all)' and household_type = '(all)' order by revenue desc, chain
"""


def shown(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def print_negative_costs(n: int) -> None:
    if n:
        print(
            f"{counted(n, 'marginal cost')} BELOW ZERO: margins and price rises are likely to be overstated"
        )


def print_derived_budgets(derived: bool) -> None:
    if derived:
        print("Budgets are DERIVED FROM SPEND, which biases the fit that these figures stand on")


def print_store_margins(db: Connection, study: Study) -> None:
    # A model with no tract_households has no demand over the map.
    if "tract_households" not in study.inputs:
        return
    for name in study.models_of(StoreChoiceModel):
        query = """
            select pricing, households, n_negative_costs, fit_converged, budgets_derived
            from demand_summary where model = ? and household_type = '(all)'
        """
        [(pricing, households, n_negative, converged, derived)] = db.execute(query, [name]).fetchall()
        caution = "" if converged else ", which DID NOT CONVERGE"
        print(f"\nMargins on model {name}{caution}: {households:,.0f} households, {pricing} pricing")
        print_negative_costs(n_negative)
        print_derived_budgets(derived)
        print()
        chains, styles = db.execute(_CHAINS, [name]).fetchall(), (".2f", ".3f", ".3f", ".1%", ".1%", ".1%")
        print_table(
            ["chain", "price elasticity", "price", "cost", "margin", "share", "profit share"],
            [(chain, *map(shown, figures, styles)) for chain, *figures in chains[:MOST_ROWS]],
            [False, *[True] * len(styles)],
        )
        if len(chains) > MOST_ROWS:
            print(f"and {len(chains) - MOST_ROWS:,} more in chain_margins")
