"""The price index as the shopping steps read it."""

from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables


def stage_prices(tables: Tables, study: Study, shopping: Shopping, by_type: bool = False) -> None:
    """The temporary tables `price_baskets` and `week_prices`. With no index the second is empty.

    `by_type` takes the household types' values from an index that also has each household's.
    """
    index = None if shopping.price_index is None else study.price_indices[shopping.price_index]
    by_household = bool(index and index.by_household) and not by_type
    by_region = bool(index and index.method == "hedonic")
    tables.temporary(
        "price_baskets", query("shopping/price_baskets"), by_household=by_household, by_region=by_region
    )
    if index:
        source = "household_index" if by_household else "type_index"
        text = (
            f"with index_values as ({query(f'shopping/{source}')})\nfrom (\n{query('shopping/week_prices')})"
        )
        tables.temporary(
            "week_prices", text, name=shopping.price_index, monthly=index.period_length == "month"
        )
    else:
        tables.temporary("week_prices", query("shopping/no_prices"))


def index_steps(shopping: Shopping) -> tuple[str, ...]:
    return () if shopping.price_index is None else (f"price_indices/{shopping.price_index}",)
