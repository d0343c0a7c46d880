"""Trade areas, as a run prints them."""

from tradearea.cli.basis import on_model
from tradearea.cli.console import print_table
from tradearea.errors import counted
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_ROWS = 12
_BY_STORE = """
select store_id, chain, n_tracts, population, reach, market_share from trade_area_stores
where trade_area = ? order by store_id
"""
_BY_CHAIN = f"""
select chain, format('{{:,}}', count(*)), median(n_tracts), median(population), median(reach), median(market_share)
from trade_area_stores where trade_area = ? group by chain order by count(*) desc, chain limit {_ROWS}
"""


def print_trade_areas(db: Connection, study: Study) -> None:
    reach_heading = "reach" if "distances" in study.inputs else f"reach ({study.distance_unit})"
    for name in study.trade_areas:
        query = "select share, model, borrowed_from from trade_areas where trade_area = ?"
        [(share, *basis)] = db.execute(query, [name]).fetchall()
        query = "select count(*), count(distinct chain) from trade_area_stores where trade_area = ?"
        [(n_stores, n_chains)] = db.execute(query, [name]).fetchall()
        print(
            f"\nTrade areas {name}: {100 * share:g}% of revenue for {counted(n_stores, 'store')}, "
            f"{on_model(db, *basis)}"
        )
        few = n_stores <= _ROWS
        which = f", for the {_ROWS} chains with most stores" if n_chains > _ROWS else ""
        print("" if few else f"Medians over each chain's stores{which}\n")
        found = db.execute(_BY_STORE if few else _BY_CHAIN, [name]).fetchall()
        rows = [
            (*labels, f"{tracts:,.0f}", f"{people:,.0f}", f"{reach:,.1f}", f"{won:.1%}")
            for *labels, tracts, people, reach, won in found
        ]
        headers = [
            *(("store", "chain") if few else ("chain", "stores")),
            "tracts",
            "people",
            reach_heading,
            "market share",
        ]
        print_table(headers, rows, [False, not few, True, True, True, True])
