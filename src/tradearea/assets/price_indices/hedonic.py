"""The hedonic index: a regression for each product group, and the same purchases repriced everywhere."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tradearea.assets.price_indices import panel as prices_panel
from tradearea.assets.price_indices.panel import find_label, min_priced, stage_panel
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.price_indices.characteristics import Characteristics, columns_used
from tradearea.estimation.price_indices.regression import GroupFit, Layout, Margins, Point
from tradearea.sql_text import quoted
from tradearea.study.prices import PriceIndex
from tradearea.subjects import query
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

CHECKS = (
    Check("products_described", "Every product has the characteristics that the regressions need."),
    Check("chains_identified", "The characteristics absorb no chain's effect."),
    Check("enough_purchases", "Every regression has enough purchases to give believable prices."),
)
_FEW_LINES_PER_PARAMETER = 3
_DEFAULT_TERMS = {"brand": "brand", "volume": "log(volume)", "own_label": "own_label"}
_MARGINS = ("by_product_and_cell", "by_product_and_region", "by_cell_and_region")


def build_hedonic(tables: Tables, index: PriceIndex) -> dict[str, object]:
    panel = stage_panel(tables, index)
    regions = tables.column(
        "select region from index_households group by region_no, region order by region_no"
    )
    layout = Layout(panel.chains, list(map(str, panel.periods)), regions, index.period_length)
    base = (panel.chains.index(panel.base_chain), 0, _base_region(tables, index, regions))
    characteristics = _describe_products(tables, index)
    # The matrices are small, and threads would spend longer waiting than working.
    with threadpool_limits(1, "blas"):
        _fit_groups(tables, characteristics, layout, base, index)
    tables.temporary("index_kept", query("price_indices/hedonic/baskets"), sum_levels=index.sum_levels)
    tables.temporary("index_groups", query("price_indices/groups"))
    tables.insert("price_indices", query("price_indices/hedonic/by_type"), min_priced=min_priced(index))
    if index.sum_levels:
        return {}
    return {"base_chain": panel.base_chain, "base_period": panel.periods[0], "base_region": regions[base[2]]}


def _base_region(tables: Tables, index: PriceIndex, regions: list[str]) -> int:
    if index.base_region is not None:
        return regions.index(
            find_label("base_region", index.base_region, regions, "region of the households")
        )
    return tables.column(
        "select region_no from index_lines join index_households using (household_no) "
        "group by region_no order by round(sum(spend), 2) desc, region_no"
    )[0]


def _describe_products(tables: Tables, index: PriceIndex) -> Characteristics:
    available = tables.db.sql("from products").columns
    formula = index.characteristics
    if formula is None:
        given = [
            c
            for c in _DEFAULT_TERMS
            if c in available and tables.column(f"select count({c}) from products")[0]
        ]
        formula = " + ".join(_DEFAULT_TERMS[column] for column in given)
    wanted = dict.fromkeys(["product_id", "source_file", "source_row", *columns_used(formula, available)])
    columns = ", ".join(f"p.{quoted(column)}" for column in wanted if column in available)
    products = tables.read(
        f"select {columns} from products as p join index_products as i using (product_id) order by i.product_no"
    )
    characteristics = Characteristics(formula, products)
    described = characteristics.described
    if not described.all():
        blank = listing(c for c in products if products.loc[~described, c].isna().any())
        remedy = "Set fill under [inputs.products], or change characteristics."
        if not described.any():
            raise InputError(f"The index keeps nothing: every product has a blank in {blank}. {remedy}")
        tables.warn(
            "products_described",
            f"{counted(int((~described).sum()), 'product')} left out for a blank in {blank}. {remedy}",
        )
    groups = tables.read("select product_no, group_no from index_products order by product_no")
    tables.temporary("index_described", groups[described])
    return characteristics


def _fit_groups(
    tables: Tables, characteristics: Characteristics, layout: Layout, base: Point, index: PriceIndex
) -> None:
    names = tables.rows(
        "select distinct group_no, category, product_group from index_products order by group_no"
    )
    absorbed: dict[str, list[str]] = defaultdict(list)
    n_kept, sum_levels = 0, index.sum_levels
    wild: list[str] = []
    thin: list[str] = []
    for batch in _batches(tables):
        coefficients, fits, multipliers = [], [], []
        for group, margins in batch.items():
            _, category, name = names[group]
            tables.progress(f"group {group + 1:,} of {len(names):,}")
            fit, labels = (
                GroupFit(margins, characteristics, layout),
                {"category": category, "product_group": name},
            )
            coefficients.append(fit.coefficients(base).assign(**labels))
            fits.append(labels | fit.main.statistics() | {"regression": "main"})
            fits.append(labels | fit.additive.statistics() | {"regression": "additive"})
            values, imputed = fit.multipliers(None if sum_levels else base)
            if np.isnan(values).all():
                continue
            # A nearly saturated regression can fit exactly and still extrapolate wildly, so its errors are no guide.
            if np.nanmax(values) > index.max_multiplier or np.nanmin(values) < 1 / index.max_multiplier:
                wild.append(name)
                continue
            if fit.main.n_lines < _FEW_LINES_PER_PARAMETER * fit.main.rank:
                thin.append(name)
            for chain in np.flatnonzero(fit.counts.any(axis=(1, 2)) & np.isnan(values).all(axis=(1, 2))):
                absorbed[layout.chains[int(chain)]].append(name)
            multipliers.append(_multiplier_rows(group, values, imputed))
        table = pd.concat(coefficients)
        status = np.where(table["estimate"].isna(), "not identified", "estimated")
        tables.write("hedonic_coefficients", table.assign(status=status))
        tables.write("hedonic_fits", pd.DataFrame(fits))
        if multipliers:
            tables.temporary("index_multipliers", pd.concat(multipliers), append=True)
        n_kept += len(multipliers)
    _report_sparse(tables, index, wild, thin, n_kept)
    if not n_kept:
        raise InputError(
            f"The index keeps nothing: no product group has a price at the base, which is {layout.chains[base[0]]} "
            f"in {layout.regions[base[2]]} in the {layout.period_name} of {layout.periods[0]}. Choose another "
            "base_chain or base_region, or start the purchases later with where."
        )
    if absorbed:
        chains = listing(f"{chain} (in {listing(groups, 3)})" for chain, groups in sorted(absorbed.items()))
        tables.warn(
            "chains_identified",
            f"No price can be compared with {'other chains' if sum_levels else layout.chains[base[0]]} for "
            f"{chains}. The characteristics or regions absorb the chain's effect, as when a chain sells only its "
            "own labels. Try characteristics without brand.",
        )


def _report_sparse(tables: Tables, index: PriceIndex, wild: list[str], thin: list[str], n_kept: int) -> None:
    remedy = "Use broader product groups, longer periods or fewer characteristics."
    if wild:
        message = (
            f"{counted(len(wild), 'product group')} left out ({listing(wild)}): the regression puts some price more "
            f"than max_multiplier = {index.max_multiplier:g} times above or below the base. {remedy}"
        )
        if not n_kept:
            raise InputError(f"The index keeps nothing. {message}")
        tables.warn("enough_purchases", message)
    if thin:
        tables.warn(
            "enough_purchases",
            f"In {counted(len(thin), 'product group')} ({listing(thin)}) the regression has under "
            f"{_FEW_LINES_PER_PARAMETER} purchases for each parameter, so its prices are noisy. {remedy}",
        )


def _batches(tables: Tables) -> Iterator[dict[int, Margins]]:
    """Each group's margins, for a few groups at a time. The lines themselves stay in the database."""
    for first, last in tables.rows(query("price_indices/hedonic/batches"), rows=prices_panel.BATCH_ROWS):
        tables.temporary("index_batch", query("price_indices/hedonic/lines"), first=first, last=last)
        parts = [
            _by_group(tables.db.sql(query(f"price_indices/hedonic/{name}")).fetchnumpy()) for name in _MARGINS
        ]
        if parts[0]:
            yield {group: Margins(*(part[group] for part in parts)) for group in parts[0]}
    tables.drop("index_batch")


def _by_group(columns: dict) -> dict[int, dict[str, np.ndarray]]:
    rows = pd.Series(columns["group_no"]).groupby(columns["group_no"]).indices
    return {int(group): {name: values[at] for name, values in columns.items()} for group, at in rows.items()}


def _multiplier_rows(group: int, values: np.ndarray, imputed: np.ndarray) -> pd.DataFrame:
    known = np.isfinite(values)
    chain, period, region = (numbers.astype(np.int32) for numbers in np.nonzero(known))
    return pd.DataFrame(
        {
            "group_no": np.int32(group),
            "chain_no": chain,
            "period_no": period,
            "region_no": region,
            "multiplier": values[known],
            "imputed": imputed[known],
        }
    )
