"""New sites, as a run prints them."""

from tradearea.cli.basis import on_model
from tradearea.cli.console import print_table
from tradearea.errors import counted
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_sites(db: Connection, study: Study) -> None:
    for name, wanted in study.sites.items():
        query = "select chain, n_cells, model, borrowed_from from site_searches where name = ?"
        [(chain, n_cells, *model)] = db.execute(query, [name]).fetchall()
        print(
            f"\nSites {name}: a new store of {chain}, in {counted(n_cells, 'cell')}, {on_model(db, *model)}"
        )
        print(f"The best that are at least {wanted.apart:g} {study.distance_unit} apart:\n")
        query = """
            select rank, cell, lat, lon, region, revenue, cannibalised, net_revenue
            from sites where name = ? and shortlist is not null order by rank
        """
        rows = [
            (f"{rank:,}", cell, f"{lat:.4f}", f"{lon:.4f}", region, *(f"{x:z,.0f}" for x in amounts))
            for rank, cell, lat, lon, region, *amounts in db.execute(query, [name]).fetchall()
        ]
        headers = ["rank", "cell", "lat", "lon", "region", "revenue", "from own stores", "net"]
        print_table(headers, rows, [header not in ("cell", "region") for header in headers])
        query = """
            select string_agg(attribute || ' ' || coalesce(value, 'blank'), ', ' order by attribute)
            from site_assumptions where name = ? and source not like 'given%'
        """
        [(assumed,)] = db.execute(query, [name]).fetchall()
        if assumed:
            print(f"\nAssumed: {assumed}")
