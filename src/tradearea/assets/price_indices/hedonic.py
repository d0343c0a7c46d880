"""The hedonic index's tables, a few product groups at a time. The lines themselves stay in the database."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tradearea.assets.price_indices import panel as prices_panel
from tradearea.assets.price_indices.panel import find_label, min_priced, stage_panel
from tradearea.estimation.price_indices.characteristics import Characteristics, columns_used
from tradearea.estimation.price_indices.hedonic import Repricing, describe, margins_by_group
from tradearea.estimation.price_indices.regression import Layout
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
_DEFAULT_TERMS = {"brand": "brand", "volume": "log(volume)", "own_label": "own_label"}
_MARGINS = ("by_product_and_cell", "by_product_and_region", "by_cell_and_region")


def build_hedonic(tables: Tables, index: PriceIndex) -> dict[str, object]:
    panel = stage_panel(tables, index)
    regions = tables.column(
        "select region from index_households group by region_no, region order by region_no"
    )
    layout = Layout(panel.chains, list(map(str, panel.periods)), regions, index.period_length)
    base = (panel.chains.index(panel.base_chain), 0, _base_region(tables, index, regions))
    repricing = Repricing(_describe_products(tables, index), layout, base, index)
    # The matrices are small, and threads would spend longer waiting than working.
    with threadpool_limits(1, "blas"):
        _fit_groups(tables, repricing)
    repricing.review(tables.warn)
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
    return tables.value(
        "select region_no from index_lines join index_households using (household_no) "
        "group by region_no order by round(sum(spend), 2) desc, region_no"
    )


def _describe_products(tables: Tables, index: PriceIndex) -> Characteristics:
    available = tables.db.sql("from products").columns
    formula = index.characteristics
    if formula is None:
        given = [
            c for c in _DEFAULT_TERMS if c in available and tables.value(f"select count({c}) from products")
        ]
        formula = " + ".join(_DEFAULT_TERMS[column] for column in given)
    wanted = dict.fromkeys(["product_id", "source_file", "source_row", *columns_used(formula, available)])
    columns = ", ".join(f"p.{quoted(column)}" for column in wanted if column in available)
    products = tables.read(
        f"select {columns} from products as p join index_products as i using (product_id) order by i.product_no"
    )
    characteristics = describe(formula, products, tables.warn)
    groups = tables.read("select product_no, group_no from index_products order by product_no")
    tables.temporary("index_described", groups[characteristics.described])
    return characteristics


def _fit_groups(tables: Tables, repricing: Repricing) -> None:
    names = tables.rows(
        "select distinct group_no, category, product_group from index_products order by group_no"
    )
    for first, last in tables.rows(query("price_indices/hedonic/batches"), rows=prices_panel.BATCH_ROWS):
        tables.temporary("index_batch", query("price_indices/hedonic/lines"), first=first, last=last)
        parts = [tables.db.sql(query(f"price_indices/hedonic/{name}")).fetchnumpy() for name in _MARGINS]
        coefficients, fits, multipliers = [], [], []
        for group, margins in margins_by_group(parts):
            _, category, name = names[group]
            tables.progress(f"group {group + 1:,} of {len(names):,}")
            estimates, statistics, repriced = repricing.fit(margins, name)
            labels = {"category": category, "product_group": name}
            coefficients.append(estimates.assign(**labels))
            fits += [labels | each for each in statistics]
            if repriced is not None:
                multipliers.append(repriced.assign(group_no=np.int32(group)))
        if fits:
            table = pd.concat(coefficients)
            status = np.where(table["estimate"].isna(), "not identified", "estimated")
            tables.write("hedonic_coefficients", table.assign(status=status))
            tables.write("hedonic_fits", pd.DataFrame(fits))
        if multipliers:
            tables.temporary("index_multipliers", pd.concat(multipliers), append=True)
    tables.drop("index_batch")
