"""The two-stage index: products to groups by volume, and groups to categories by spend."""

from typing import Any

from tradearea import limits
from tradearea.assets.price_indices import panel as prices_panel
from tradearea.assets.price_indices.panel import Panel, min_priced, stage_panel
from tradearea.errors import InputError, counted, listing
from tradearea.study.prices import PriceIndex
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables

# A panel that runs a few days into a year or a quarter is not taken to cover it.
_DAYS_TO_COUNT = 28
_MOST_TYPES = 1_000


def build_two_stage(tables: Tables, index: PriceIndex) -> dict[str, object]:
    panel = stage_panel(tables, index)
    min_quarters = _keep_products(tables, index, panel)
    tables.temporary("index_groups", query("price_indices/groups"))
    _stage(tables, "purchased")
    n_types = _weigh_products(tables)
    batches = tables.rows(query("price_indices/two_stage/batches"), rows=prices_panel.BATCH_ROWS)
    for done, (first, last) in enumerate(batches):
        tables.progress(f"median prices, {done / len(batches):.0%}")
        _stage(tables, "product_prices", first=first, last=last, period=index.period_length)
        _stage(tables, "group_parts", first=first, last=last, n_types=n_types, append=True)
    _stage(tables, "relatives", base_chain=panel.chains.index(panel.base_chain))
    tables.drop("index_product_prices", "index_group_parts")
    tables.insert("price_indices", query("price_indices/two_stage/by_type"), min_priced=min_priced(index))
    if index.by_household:
        _by_household(tables, index, panel)
    return {"base_chain": panel.base_chain, "base_period": panel.periods[0], "min_quarters": min_quarters}


def _keep_products(tables: Tables, index: PriceIndex, panel: Panel) -> int:
    quarters = tables.rows("select quarter_no, count(*) from index_days group by quarter_no")
    min_quarters = index.min_quarters or sum(days >= _DAYS_TO_COUNT for _, days in quarters) // 2 + 1
    if min_quarters > len(quarters):
        raise InputError(
            f"The index keeps nothing: min_quarters is {min_quarters}, and the purchases cover only "
            f"{counted(len(quarters), 'quarter')}. Lower it, or leave it out for more than half of them."
        )
    years = tables.column(
        "select year(date) as year from index_days group by year having count(*) >= ? order by year",
        _DAYS_TO_COUNT,
    )
    years = years if index.every_year else []
    _stage(tables, "regulars", min_quarters=min_quarters, years=years)
    _stage(tables, "kept")
    if not tables.rows("from index_kept limit 1"):
        raise InputError(_why_nothing_is_kept(tables, min_quarters, years))
    return min_quarters


def _why_nothing_is_kept(tables: Tables, min_quarters: int, years: list[int]) -> str:
    sold = tables.rows(
        "select chain, count(distinct group_no) as n from index_chains left join index_regulars using (chain_no) "
        "group by chain order by n, chain"
    )
    rule, remedies = f"in at least {counted(min_quarters, 'quarter')}", []
    if min_quarters > 1:
        remedies.append("lower min_quarters")
    if len(years) > 1:
        rule += f" and in each of {listing(years)}"
        remedies.append("set  every_year = false")
    if not sold[-1][1]:
        return f"The index keeps nothing: no product was bought at one chain {rule}. To keep more, {' or '.join(remedies)}."
    remedies.insert(0, "list the larger chains in  chains = [...]")
    fewest = listing(f"{chain} ({n:,})" for chain, n in sold)
    return (
        f"The index keeps nothing: no product group is sold by every chain, counting the products bought there {rule}. "
        f"The chains with the fewest groups are {fewest}. To keep more, {', or '.join(remedies)}."
    )


def _weigh_products(tables: Tables) -> int:
    n_types = tables.value("select max(type_no) + 1 from index_households")
    limits.require(
        n_types, _MOST_TYPES, "household types", "For each household's own weights, set by_household."
    )
    columns = ", ".join(f"max(weight) filter (type_no = {k}) as weight_{k}" for k in range(n_types))
    _stage(tables, "product_weights")
    tables.temporary(
        "index_weight_columns",
        f"select chain_no, product_no, group_no, {columns} from index_product_weights group by all",
    )
    return n_types


def _by_household(tables: Tables, index: PriceIndex, panel: Panel) -> None:
    _stage(tables, "household_weights")
    [(baskets, households)] = tables.rows(
        "select count(distinct (household_no, category_no)), max(household_no) + 1 from index_household_weights"
    )
    rows = baskets * len(panel.chains) * len(panel.periods)
    limits.require(
        rows, limits.MATRIX_CELLS, "index values by household", 'Use period = "month", or fewer chains.'
    )
    step = max(1, households * prices_panel.BATCH_ROWS // rows)
    for first in range(0, households, step):
        tables.progress(f"by household, {first / households:.0%}")
        tables.insert(
            "household_price_indices",
            query("price_indices/two_stage/by_household"),
            first=first,
            last=first + step - 1,
            min_priced=min_priced(index),
        )


def _stage(tables: Tables, name: str, **parameters: Any) -> None:
    tables.temporary(f"index_{name}", query(f"price_indices/two_stage/{name}"), **parameters)
