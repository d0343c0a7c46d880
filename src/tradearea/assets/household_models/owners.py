"""Who sets each chain's prices."""

from tradearea.subjects import query
from tradearea.warehouse.tables import Tables


def read_owners(tables: Tables, chains: list[str]) -> list[str]:
    """A chain whose stores have several owners sets its own prices."""
    found = tables.read(query("household_models/owners")).set_index("chain").loc[chains]
    return [str(row.owner if row.n_owners == 1 else row.Index) for row in found.itertuples()]
