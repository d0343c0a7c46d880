"""The costs and owners of a basket model's pairs of product and chain."""

import numpy as np
import pandas as pd

from tradearea.assets.household_models.owners import read_owners
from tradearea.errors import InputError, counted, listing
from tradearea.names import label_key
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

CHAINS_KNOWN = Check("cost_chains_known", "Every chain in the listed products' costs is known.")


def read_costs(tables: Tables, pairs: pd.DataFrame) -> np.ndarray:
    """A chain's own row comes before the row with no chain."""
    rows = tables.read(
        "from costs where list_contains(?, product_id) order by source_file, source_row",
        pairs["product_id"].unique().tolist(),
    )
    known = {label_key(chain) for chain in tables.read("select distinct chain from purchases")["chain"]}
    given: dict[tuple[str, str | None], dict] = {}
    strays = []
    for row in rows.to_dict("records"):
        chain = None if pd.isna(row["chain"]) else label_key(row["chain"])
        first = given.setdefault((row["product_id"], chain), row)
        if first["cost"] != row["cost"]:
            where = "with no chain" if chain is None else f"at {row['chain']}"
            raise InputError(
                f"{_place(row)}: {row['product_id']} {where} costs {row['cost']:g}, but {first['cost']:g} in "
                f"{_place(first)}. Keep one of the rows."
            )
        if chain is not None and chain not in known:
            strays.append(row)
    if strays:
        tables.flag(
            CHAINS_KNOWN.name,
            f'{_place(strays[0])}: there is no purchase at a chain "{strays[0]["chain"]}", so this cost is not used '
            f"({counted(len(strays), 'such row')} in all). Check the spelling.",
        )
    names = list(zip(pairs["product_id"], pairs["chain"], strict=True))
    found = [given.get((product, label_key(chain))) or given.get((product, None)) for product, chain in names]
    if lacking := [" at ".join(pair) for pair, row in zip(names, found, strict=True) if row is None]:
        files = tables.read("select distinct source_file from raw_costs order by all")["source_file"]
        raise InputError(
            f"{listing(files)}: there is no cost for {listing(lacking)}. Add a row for each, with the chain blank if "
            "every chain pays the same. Or remove [inputs.costs], to have all costs backed out of prices."
        )
    return np.array([row["cost"] for row in found if row], float)


def pair_owners(tables: Tables, pairs: pd.DataFrame) -> np.ndarray:
    """A chain with no store in the stores is its own owner."""
    chains = sorted(set(pairs["chain"]) & set(tables.read("select distinct chain from stores")["chain"]))
    owners = dict(zip(chains, read_owners(tables, chains), strict=True))
    return np.array([owners.get(chain, chain) for chain in pairs["chain"]])


def _place(row: dict) -> str:
    return f"{row['source_file']}, row {row['source_row']}"
