"""Margins by category, as a run prints them."""

from typing import Any

from tradearea.cli.basis import on_model, print_negative_costs, read_row
from tradearea.cli.console import print_first, print_table, shown
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_MEANS = """
select if(category = '(all)', 'all', category) as name,
    any_value(value) filter (measure = 'supermarket_margin'), any_value(low) filter (measure = 'supermarket_margin'),
    any_value(high) filter (measure = 'supermarket_margin'), any_value(value) filter (measure = 'independent_margin'),
    any_value(value) filter (measure = 'externality')
from category_measures where model = ? and chain = '(all)' and statistic = 'mean'
group by category order by category = '(all)', category
"""
_CHAINS = """
select chain || if(is_party, ' *', ''), weighted_avg(price_change, revenue_before),
    sum(revenue_after) / sum(revenue_before) - 1, sum(profit_after) / nullif(sum(profit_before), 0) - 1
from category_prices where merger = ? group by chain, is_party
order by is_party desc, sum(revenue_before) desc, chain
"""


def print_category_pricing(db: Connection, study: Study) -> None:
    for name in study.models_of(MultiCategoryModel):
        _print_margins(db, name)
    for name in study.mergers_on(MultiCategoryModel):
        _print_merger(db, name)


def _print_margins(db: Connection, name: str) -> None:
    found = read_row(db, "from category_pricing where model = ?", name)
    print(f"\nMean margins over chains, {_basis(db, found)}")
    print_negative_costs(found["n_negative_costs"])
    print()
    rows = [
        (
            category,
            shown(margin, ".1%"),
            "" if low is None or high is None else f"{low:.1%} to {high:.1%}",
            *(shown(value, ".1%") for value in others),
        )
        for category, margin, low, high, *others in db.execute(_MEANS, [name]).fetchall()
    ]
    interval = f"{100 * found['level']:g}% interval" if found["n_draws"] else ""
    print_table(
        ["category", "supermarket", interval, "independent sellers", "externality"],
        rows,
        [False, *[True] * 4],
    )
    if n := found["n_negative_independent"]:
        print(f"Independent sellers would need {n} of {found['n_prices']} marginal costs to be below zero")
    print(
        f"A price rise loses money on one-stop types in {shown(found['one_stop_negative'], '.0%')} "
        "of the chains' categories"
    )
    apart = read_row(db, "from category_equilibria where model = ? and merger is null", name)
    print(f"If categories were sold independently, prices would change by {apart['price_change']:+z.1%}")
    _print_doubts(apart)


def _print_merger(db: Connection, name: str) -> None:
    found = read_row(db, "from category_equilibria where merger = ?", name)
    saved = f", costs down {found['savings']:.1%}" if found["savings"] else ""
    print(f"\nMerger {name}: {' + '.join(found['parties'])}{saved}, {_basis(db, found)}")
    _print_doubts(found)
    print_negative_costs(found["n_negative_costs"])
    print(
        f"Prices change by {shown(found['party_price_change'], '+z.2%')} at the parties (*) and "
        f"{found['price_change']:+z.2%} overall; consumer surplus by "
        f"{found['surplus_change'] / found['spend']:+z.2%} of spend\n"
    )
    chains = db.execute(_CHAINS, [name]).fetchall()
    rows = [(chain, *map(shown, rest, ("+z.2%", "+z.1%", "+z.1%"))) for chain, *rest in chains]
    print_first(["chain", "price", "revenue", "profit"], rows, [False, True, True, True], "category_prices")


def _print_doubts(solved: dict[str, Any]) -> None:
    if not solved["converged"]:
        print("The new prices DID NOT CONVERGE; do not rely on them")


def _basis(db: Connection, row: dict[str, Any]) -> str:
    return on_model(db, row["model"], row["borrowed_from"])
