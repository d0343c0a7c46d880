"""A basket model's elasticities, stops and simulated ban, as a run prints them."""

from tradearea.cli.basis import on_model, read_row
from tradearea.cli.console import print_first, print_table, shown
from tradearea.study.basket import BasketModel
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_STOPS = """
select if(stops = 3, '3 or more', stops::varchar), observed_weeks, predicted_weeks, observed_shoppers,
    predicted_shoppers, threshold
from basket_stops where model = ? order by stops
"""
_PRICES = """
select product_id || if(below_cost, ' *', ''), chain, cost, mean_price, price_before, price_after,
    quantity_after / nullif(quantity_before, 0) - 1
from basket_prices where model = ?
order by bool_or(below_cost) over (partition by chain) desc, chain, below_cost desc, product_id
"""
_STATUS = {"not_converged": "DID NOT CONVERGE", "local_only": "are only a LOCAL equilibrium"}


def print_basket_demand(db: Connection, study: Study) -> None:
    for name, keys in study.models_of(BasketModel).items():
        _print_demand(db, name)
        if keys.equilibrium:
            _print_ban(db, name)


def _print_demand(db: Connection, name: str) -> None:
    found = read_row(db, "from basket_demand where model = ?", name)
    print(f"\nStops in a week, {on_model(db, name)}\n")
    rows = [
        (stops, *map(shown, rest, [*[".1%"] * 4, "z.2f"]))
        for stops, *rest in db.execute(_STOPS, [name]).fetchall()
    ]
    headers = ["stops", "weeks", "predicted", "shoppers", "predicted", "threshold cost"]
    print_table(headers, rows, [False, *[True] * 5])
    print(
        f"The median own-price elasticity is {shown(found['median_elasticity'], '.2f')}; see basket_elasticities"
    )


def _print_ban(db: Connection, name: str) -> None:
    found = read_row(db, "from basket_equilibria where model = ?", name)
    print(f"\nA ban on selling below cost, {on_model(db, name)}")
    if not found["costs_given"]:
        print("Costs are BACKED OUT of mean observed prices, taken as set with no ban")
    if n := found["n_negative_costs"]:
        print(f"{n} of {found['n_prices']} costs BELOW ZERO: margins are overstated")
    if n := found["n_unexplained"]:
        print(f"{n} of {found['n_prices']} observed prices BELOW COST where the model's are not")
    for when, regime in (("before", "with no ban"), ("after", "under the ban")):
        if doubt := _STATUS.get(found[f"status_{when}"]):
            print(f"Prices {regime} {doubt}; do not rely on them")
    print()
    prices = db.execute(_PRICES, [name]).fetchall()
    rows = [(product, chain, *map(shown, rest, [*["z.2f"] * 4, "+z.1%"])) for product, chain, *rest in prices]
    headers = ["product", "chain", "cost", "observed", "no ban", "ban", "quantity"]
    print_first(headers, rows, [False, False, *[True] * 5], "basket_prices")
    if n := found["n_below_cost"]:
        print(
            f"Below cost with no ban (*): {n} of {found['n_prices']}. The ban changes prices by "
            f"{found['price_change']:+z.1%} and, for a household's week, profit by {found['profit_change']:+z.3f} and "
            f"consumer surplus by {found['surplus_change']:+z.3f}"
        )
    else:
        print("In the model nothing is sold below cost, so the ban changes nothing")
    print("Profit on products that are not listed is not counted")
