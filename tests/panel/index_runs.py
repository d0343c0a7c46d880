"""Builds a price index straight from data frames, and simulates small panels to build it from."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.assets.price_indices.steps import steps
from tradearea.study.loading import validated
from tradearea.study.schema import Study
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import connect
from tradearea.warehouse.steps import Listener
from tradearea.warehouse.tables import Tables


@dataclass
class Built:
    tables: dict
    warnings: dict

    @property
    def values(self):
        return self.tables["price_indices"]

    @property
    def summary(self):
        return self.tables["price_index_summary"].iloc[0]


@cache
def _database():
    db = connect()
    db.execute("attach ':memory:' as warehouse; use warehouse; set threads = 1")
    return db


def run_step(db, inputs, **settings):
    content = {"inputs": {name: {"path": name} for name in inputs}, "price_indices": {"main": settings}}
    study = validated(Study, content)
    [step] = steps(study)
    for table in step.tables:
        catalog.create(db, table)
        db.execute(f"delete from {table}")
    with Tables(db, step, Path(), Listener(), {}) as tables:
        step.run(tables)
    return tables


def build(frames, **settings):
    db = _database()
    for name, frame in frames.items():
        db.register("frame", frame)
        dated = "replace (date::date as date)" if "date" in frame else ""
        db.execute(f"create or replace table {name} as select * {dated} from frame")
    run = run_step(db, frames.keys() - {"raw_households"}, **settings)
    assert db.sql("from duckdb_tables() where temporary").fetchall() == []
    return Built({table: run.read(f"from {table}") for table in run.step.tables}, run.warnings)


def simulate(seed, n_lines=2500, days=180, noise=0.1):
    """Three chains with an own label each, two categories of two groups, and products that are seldom bought."""
    rng = np.random.default_rng(seed)
    chains = np.array(["East", "North", "O'Neil"])
    group, slot = np.divmod(np.arange(32), 8)
    products = pd.DataFrame(
        {
            "product_id": [f"p{number}" for number in range(32)],
            "product_group": [f"group {g}" for g in group],
            "category": np.where(group < 2, "dairy", "drinks"),
            "volume": rng.uniform(100, 1000, 32).round(),
            "brand": np.array(["own 0", "own 1", "own 2", "A", "A", "B", "B", "C"])[slot],
            "own_label": slot < 3,
        }
    )
    households = pd.DataFrame(
        {
            "household_id": [f"h{number}" for number in range(12)],
            "household_type": ["large", "small"] * 6,
            "region": ["coast"] * 8 + ["hills"] * 4,
        }
    )
    popularity = np.array([3, 3, 3, 6, 4, 2, 0.4, 0.2])[slot]
    product = rng.choice(32, n_lines, p=popularity / popularity.sum())
    chain = np.where(slot[product] < 3, slot[product], rng.integers(3, size=n_lines))
    household = rng.integers(12, size=n_lines)
    # Two households leave the panel early.
    day = rng.integers(np.where(household < 2, days // 3, days))
    pack_price = rng.uniform(1, 5, 32)[product] * np.array([1.0, 1.1, 0.8])[chain]
    quantity = rng.integers(1, 4, n_lines).astype(float)
    purchases = pd.DataFrame(
        {
            "household_id": households.household_id.to_numpy()[household],
            "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D"),
            "product_id": products.product_id.to_numpy()[product],
            "chain": chains[chain],
            "quantity": quantity,
            "spend": quantity * pack_price * np.exp(noise * (rng.normal(size=n_lines) + day / days)),
        }
    )
    return {"purchases": purchases, "products": products, "households": households}


def by_hand(rows, groups):
    """Rows of (household, date, chain, product, spend), of one pack each. A household's name is its type."""
    purchases = pd.DataFrame(rows, columns=["household_id", "date", "chain", "product_id", "spend"])
    names = purchases.household_id.unique()
    return {
        "purchases": purchases.assign(date=pd.to_datetime(purchases.date), quantity=1.0),
        "products": pd.DataFrame(
            {
                "product_id": list(groups),
                "product_group": list(groups.values()),
                "category": "food",
                "volume": 1.0,
            }
        ),
        "households": pd.DataFrame({"household_id": names, "household_type": names, "region": "all"}),
    }
