"""Prices after the merger, as a run prints them."""

from tradearea.cli.basis import on_model, print_derived_budgets, print_negative_costs
from tradearea.cli.console import print_first, shown
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.warehouse.connection import Connection

_MERGER = """
select parties, model, pricing, savings, converged, n_negative_costs, prices_only,
    budgets_derived, party_price_change, price_change
from merger_simulations where merger = ?
"""
_CHAINS = """
select chain || if(is_party, ' *', ''), price_change, share_before, share_after,
    coalesce(profit_after, 0) / nullif(profit_before, 0) - 1
from merger_prices where merger = ? and region = '(all)' and household_type = '(all)'
order by is_party desc, revenue_before desc nulls last, chain
"""
_LOSSES = """
select {level}, price_change, -welfare_high, -welfare_low,
    -welfare_high / nullif(spend, 0), -welfare_low / nullif(spend, 0) as most
from merger_welfare where merger = ? and {other} = '(all)' order by {level} <> '(all)', most desc, {level}
"""


def print_price_effects(db: Connection, study: Study) -> None:
    for name in study.mergers_on(StoreChoiceModel):
        [row] = db.execute(_MERGER, [name]).fetchall()
        (
            parties,
            model,
            pricing,
            savings,
            solved,
            n_negative,
            prices_only,
            derived,
            theirs,
            overall,
        ) = row
        who = " + ".join(parties) or "no parties"
        saved = f", costs down {savings:.1%}" if savings else ""
        print(f"\nMerger {name}: {who}, {pricing} pricing{saved}, {on_model(db, model)}")
        if not solved:
            print("The new prices DID NOT CONVERGE; do not rely on these numbers")
        print_negative_costs(n_negative)
        print_derived_budgets(derived)
        at_parties = "" if theirs is None else f"{theirs:+z.2%} at the parties (*) and "
        print(f"Prices change by {at_parties}{shown(overall, '+z.2%')} overall")
        styles = {"price": "+z.2%", "share before": ".1%", "after": ".1%", "profit": "+z.1%"}
        _print_rows("chain", db.execute(_CHAINS, [name]).fetchall(), styles, "merger_prices")

        print("\nHouseholds' loss, on one trip by each (a negative loss is a gain)")
        if not prices_only:
            print("These bounds DO NOT HOLD: they leave out the stores that close or change in appeal")
        styles = {
            "price": "+z.2%",
            "at least": "z,.0f",
            "at most": "z,.0f",
            "of spend, from": "z.2%",
            "to": "z.2%",
        }
        for level, other in (("household_type", "region"), ("region", "household_type")):
            rows = db.execute(_LOSSES.format(level=level, other=other), [name]).fetchall()
            # The total is printed once.
            _print_rows(level.replace("_", " "), rows[level == "region" :], styles, "merger_welfare")


def _print_rows(label: str, rows: list[tuple], styles: dict[str, str], table: str) -> None:
    if not rows:
        return
    print()
    cells = [(name, *map(shown, figures, styles.values())) for name, *figures in rows]
    print_first([label, *styles], cells, [False, *[True] * len(styles)], table)
