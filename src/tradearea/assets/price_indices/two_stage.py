"""The two-stage index: products to groups by volume, and groups to categories by spend."""

from typing import Any

from tradearea import limits
from tradearea.assets.price_indices import panel as prices_panel
from tradearea.assets.price_indices.panel import Panel, min_priced, stage_panel
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.price_indices.group_prices import GroupPrices
from tradearea.study.prices import PriceIndex
from tradearea.subjects import query
from tradearea.warehouse.tables import Tables

# A panel that runs a few days into a year or a quarter is not taken to cover it.
_DAYS_TO_COUNT = 28
_MOST_TYPES = 1_000


def build_two_stage(tables: Tables, index: PriceIndex) -> dict[str, object]:
    tables.db.execute(query("price_indices/exact_sum"))
    panel = stage_panel(tables, index)
    min_quarters = _keep_products(tables, index, panel)
    tables.temporary("index_groups", query("price_indices/groups"))
    n_types = tables.value("select max(type_no) + 1 from index_households")
    limits.require(
        n_types, _MOST_TYPES, "household types", "For each household's own weights, set by_household."
    )
    n_quarters = tables.value("select max(quarter_no) - min(quarter_no) + 1 from index_days")
    with tables.every_thread():
        _stage(tables, "purchased", n_quarters=n_quarters, n_chains=len(panel.chains))
    _stage(tables, "product_weights")
    _price_groups(tables, index, panel, n_types)
    tables.temporary("index_baskets", query("price_indices/two_stage/type_baskets"))
    _stage(tables, "second_stage", first=0, last=n_types - 1, min_priced=min_priced(index))
    tables.insert("price_indices", query("price_indices/two_stage/by_type"))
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
    first, last = min(quarters)[0] // 4, max(quarters)[0] // 4
    in_each_year = "".join(
        "(1...|01..|001.|0001)" if year in years else "...." for year in range(first, last + 1)
    )
    with tables.every_thread():
        span = {"first": 4 * first, "last": 4 * last + 3}
        _stage(tables, "regulars", min_quarters=min_quarters, in_each_year=in_each_year, **span)
    _stage(tables, "kept", n_chains=len(panel.chains))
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


def _price_groups(tables: Tables, index: PriceIndex, panel: Panel, n_types: int) -> None:
    """Makes index_relatives: one row for each chain, group, household type and period that has a price."""
    calendar = tables.read(query("price_indices/two_stage/calendar"), index.period_length)
    first_quarter = int(calendar["quarter_no"].min())
    calendar["quarter_no"] -= first_quarter
    rows, n_chains = prices_panel.BATCH_ROWS, len(panel.chains)
    n_groups = max(1, rows // (n_chains * n_types * len(calendar)))
    parts = tables.rows(query("price_indices/two_stage/batches"), rows=rows, groups=n_groups, n_types=n_types)
    within = "where product_no between ? and ?"
    for done, (runs,) in enumerate(parts):
        tables.progress(f"median prices, {done / len(parts):.0%}")
        groups = tables.read(
            f"select distinct group_no from index_kept {within} order by all", runs[0][0], runs[-1][1]
        )
        prices = GroupPrices(groups["group_no"].to_numpy(), n_chains, n_types, calendar)
        for run in runs:
            with tables.every_thread():
                lines = tables.read(query("price_indices/two_stage/lines"), *run, first_quarter, n_chains)
            prices.add(
                tables.read(f"from index_kept {within} order by listing_no", *run),
                tables.read(f"from index_product_weights {within}", *run),
                lines,
            )
        tables.temporary(
            "index_relatives", prices.relatives(panel.chains.index(panel.base_chain)), append=True
        )


def _by_household(tables: Tables, index: PriceIndex, panel: Panel) -> None:
    tables.temporary("index_baskets", query("price_indices/two_stage/household_baskets"))
    [(baskets, households)] = tables.rows(
        "select count(distinct (buyer_no, category_no)), max(buyer_no) + 1 from index_baskets"
    )
    rows = baskets * len(panel.chains) * len(panel.periods)
    limits.require(
        rows, limits.MATRIX_CELLS, "index values by household", 'Use period = "month", or fewer chains.'
    )
    step = max(1, households * prices_panel.BATCH_ROWS // rows)
    for first in range(0, households, step):
        tables.progress(f"by household, {first / households:.0%}")
        buyers = {"first": first, "last": first + step - 1}
        _stage(tables, "second_stage", **buyers, min_priced=min_priced(index))
        tables.insert("household_price_indices", query("price_indices/two_stage/by_household"), **buyers)


def _stage(tables: Tables, name: str, **parameters: Any) -> None:
    tables.temporary(f"index_{name}", query(f"price_indices/two_stage/{name}"), **parameters)
