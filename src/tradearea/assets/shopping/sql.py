"""Running the shopping steps' queries."""

from collections.abc import Iterator
from contextlib import contextmanager

from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables

SECTION = "[shopping]"


def fill(tables: Tables, table: str, name: str, **parameters: object) -> None:
    """Adds the rows of `queries/shopping/NAME.sql` to a defined table."""
    tables.db.execute(f"insert into {table} by name from (\n{query(f'shopping/{name}')})", parameters)


@contextmanager
def temporary(tables: Tables, name: str, **parameters: object) -> Iterator[None]:
    """The rows of `queries/shopping/NAME.sql`, as a temporary table of that name."""
    tables.db.execute(f"create or replace temp table {name} as\n{query(f'shopping/{name}')}", parameters)
    try:
        yield
    finally:
        tables.db.execute(f"drop table temp.{name}")


@contextmanager
def prices(tables: Tables, study: Study, shopping: Shopping, by_type: bool = False) -> Iterator[None]:
    """The temporary tables `price_baskets` and `week_prices`. With no index the second is empty.

    `by_type` takes the household types' values from an index that also has each household's.
    """
    index = None if shopping.price_index is None else study.price_indices[shopping.price_index]
    by_household = bool(index and index.by_household) and not by_type
    by_region = bool(index and index.method == "hedonic")
    with temporary(tables, "price_baskets", by_household=by_household, by_region=by_region):
        if index:
            source = "household_index" if by_household else "type_index"
            text = f"with index_values as ({query(f'shopping/{source}')})\nfrom (\n{query('shopping/week_prices')})"
            parameters = {"name": shopping.price_index, "monthly": index.period_length == "month"}
        else:
            text, parameters = query("shopping/no_prices"), {}
        tables.db.execute(f"create or replace temp table week_prices as\n{text}", parameters)
        try:
            yield
        finally:
            tables.db.execute("drop table temp.week_prices")


def index_steps(shopping: Shopping) -> tuple[str, ...]:
    return () if shopping.price_index is None else (f"price_indices/{shopping.price_index}",)
