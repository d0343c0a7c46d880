"""Writes a study of simulated purchases: CSV files, and a tradearea.toml with a two-stage price index."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.sql_text import literal
from tradearea.warehouse.connection import Connection, connect

CHAINS, TYPES, REGIONS, CATEGORIES, GROUPS, WEEKS = 13, 8, 10, 8, 183, 156
PRODUCTS_IN_GROUP, BRANDS_IN_GROUP, STORES_IN_CHAIN, LINES_PER_HOUSEHOLD = 100, 20, 20, 600
STUDY = """
[inputs.purchases]
path = "purchases.csv"

[inputs.products]
path = "products.csv"

[inputs.households]
path = "households.csv"

[price_indices.main]
method = "two_stage"
base_chain = "chain 0"
period = "week"
min_quarters = 7
"""


def simulate_panel(db: Connection, n_lines: int) -> None:
    """A third of each group's products are own labels. Popularity has a long tail, so there are gaps to fill."""
    rng, n_households = np.random.default_rng(0), max(n_lines // LINES_PER_HOUSEHOLD, TYPES * REGIONS)
    group, slot = np.divmod(np.arange(GROUPS * PRODUCTS_IN_GROUP), PRODUCTS_IN_GROUP)
    owner = np.where(slot % 3 == 2, slot // 3 % CHAINS, -1)
    brand = np.where(owner < 0, slot % BRANDS_IN_GROUP, BRANDS_IN_GROUP + owner)
    volume = rng.uniform(100, 1000, len(slot)).round()
    price = volume**0.8 / 50 * np.exp(rng.normal(0, 0.2, len(slot)) - 0.3 * (owner >= 0))
    popularity, chain_sizes = 1 / (slot + 1.0), 1 / (np.arange(CHAINS) + 4.0)
    db.register("drawn", pd.DataFrame({"g": group, "slot": slot, "brand": brand, "volume": volume}))
    db.execute(f"""
        create table products as
        select (g * {PRODUCTS_IN_GROUP} + slot)::varchar as product_id, 'group ' || g as product_group,
            'category ' || g % {CATEGORIES} as category, volume, 'brand ' || brand as brand,
            brand >= {BRANDS_IN_GROUP} as own_label
        from drawn;
        create table households as
        select i::varchar as household_id, 'type ' || i % {TYPES} as household_type,
            'region ' || i // {TYPES} % {REGIONS} as region
        from range({n_households}) as t(i);
        create table purchases (household_id varchar, date date, product_id varchar, chain varchar,
            store_id varchar, quantity double, spend double);
        create view scanner as select * exclude (household_id) from purchases
    """)
    for weeks in np.array_split(np.arange(WEEKS), 12):
        n = n_lines // 12
        product = rng.choice(len(slot), n, p=popularity / popularity.sum())
        chain = rng.choice(CHAINS, n, p=chain_sizes / chain_sizes.sum())
        chain = np.where(owner[product] < 0, chain, owner[product])
        day, quantity = 7 * rng.choice(weeks, n) + rng.integers(7, size=n), rng.integers(1, 4, n)
        spend = quantity * price[product] * np.exp(0.02 * chain + 1e-4 * day + rng.normal(0, 0.1, n))
        lines = {
            "day": day,
            "product": product,
            "chain": chain,
            "quantity": quantity,
            "spend": spend.round(2),
        }
        lines["household"] = rng.integers(n_households, size=n)
        db.register("drawn", pd.DataFrame(lines))
        db.execute(f"""
            insert into purchases
            select household, date '2018-01-01' + day::integer, product, 'chain ' || chain,
                chain * {STORES_IN_CHAIN} + household % {STORES_IN_CHAIN}, quantity, spend
            from drawn
        """)


def write_study(n_lines: int, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = {
        "purchases": "select * replace (quantity::integer as quantity) from purchases",
        "products": "from products",
        "households": "from households",
    }
    with connect() as db:
        simulate_panel(db, n_lines)
        for name, query in rows.items():
            db.execute(f"copy ({query}) to {literal(str(folder / f'{name}.csv'))}")
    (folder / "tradearea.toml").write_text(STUDY.lstrip())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", type=float, help="such as 4e6")
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    write_study(int(options.lines), options.folder)


if __name__ == "__main__":
    main()
