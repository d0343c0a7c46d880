"""Each price index as a step, with its coverage."""

import pandas as pd

from tradearea.assets.price_indices import hedonic
from tradearea.assets.price_indices.factors import FACTORS_USED
from tradearea.assets.price_indices.two_stage import build_two_stage
from tradearea.assets.reliability import PRICES_OBSERVED, record, warnings_output
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.price_indices.imputed import WHOLLY, imputed_prices
from tradearea.study.prices import PriceIndex
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse.connection import without_join_filters
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_CHECKS = (
    Check("covers_spend", "The index keeps every category, and at least half of all spend."),
    Check("every_value_priced", "No value is missing for want of a price to compare."),
    PRICES_OBSERVED,
)
_DESCRIPTIONS = {
    "two_stage": "One row for each chain, category, household type and period: median prices, with fixed weights.",
    "hedonic": "One row for each chain, category, region, household type and period: the same purchases, repriced.",
    "scanner": "One row for each store or chain, category and period: log pack prices, weighted by spend.",
}


def steps(study: Study) -> list[Step]:
    return [_step(study, name, index) for name, index in study.price_indices.items()]


def _step(study: Study, name: str, index: PriceIndex) -> Step:
    has_stores = index.method == "scanner" and "stores" in study.inputs
    others = ["households"] if index.method != "scanner" else ["stores"] if has_stores else []
    others += ["raw_households"] * bool(index.weights and "households" in study.inputs)

    def run(tables: Tables) -> dict[str, float]:
        if index.method == "scanner":
            base = _build_scanner(tables, name, index, has_stores)
        elif index.method == "hedonic":
            base = hedonic.build_hedonic(tables, index)
        else:
            with without_join_filters(tables.db):
                base = build_two_stage(tables, index)
        tables.insert("price_index_coverage", query("price_indices/coverage"), name=name)
        groupings = ("chain", "category", "period", "series")
        shares = [tables.read(query("price_indices/imputed"), name, by, WHOLLY) for by in groupings]
        record(tables, imputed_prices(index, *shares))
        return _summarise(tables, name, index, base)

    tables = ["price_indices", "price_index_summary", "price_index_coverage"]
    tables += ["household_price_indices"] if index.by_household else []
    tables += ["store_price_indices"] if index.method == "scanner" else []
    tables += ["hedonic_coefficients", "hedonic_fits"] if index.method == "hedonic" else []
    return Step(
        f"price_indices/{name}",
        "prices",
        _DESCRIPTIONS[index.method],
        run,
        (
            *(Output(table, {"name": name}) for table in tables),
            warnings_output("price index", name, f"price_indices/{name}"),
        ),
        needs=(*index.inputs, *others),
        settings=index,
        checks=_CHECKS
        + (FACTORS_USED,) * (index.method != "scanner")
        + (hedonic.CHECKS if index.method == "hedonic" else ()),
        section=f"[price_indices.{name}]",
    )


def _build_scanner(tables: Tables, name: str, index: PriceIndex, has_stores: bool) -> dict[str, object]:
    if not tables.rows("from scanner limit 1"):
        raise InputError("There are no scanner rows to build it from. See the table set_aside.")
    source, order = ("stores", "period") if has_stores else ("scanner", "date")
    columns = tables.db.sql(f"from {source}").columns
    # A store that changed hands counts under its latest chain.
    latest = (
        f"max(({order}, {c}::varchar)) filter ({c} is not null)[2] as {c}"
        if c in columns
        else f"null::varchar as {c}"
        for c in ("chain", "region")
    )
    tables.temporary("index_stores", f"select store_id, {', '.join(latest)} from {source} group by store_id")
    tables.insert("store_price_indices", query("price_indices/scanner/by_store"), period=index.period_length)
    tables.insert(
        "price_indices", query("price_indices/scanner/by_chain"), name=name, sum_stores=index.sum_stores
    )
    tables.temporary("index_groups", query("price_indices/scanner/groups"))
    return {}


def _summarise(tables: Tables, name: str, index: PriceIndex, base: dict[str, object]) -> dict[str, float]:
    rows = tables.read("from price_index_coverage where name = ? order by category", name)
    n_values, n_missing = int(rows["n_values"].sum()), int(rows["n_missing"].sum())
    figures = {
        "coverage": min(float(rows["kept_spend"].sum() / rows["spend"].sum()), 1.0),
        "n_values": n_values,
        "n_missing": n_missing,
    }
    if n_values:
        figures["imputed_share"] = float((rows["imputed_share"] * rows["n_values"]).sum() / n_values)
    settings = {"method": index.method, "period_length": index.period_length, "in_levels": index.sum_levels}
    tables.write("price_index_summary", pd.DataFrame([settings | base | figures]))

    if len(lost := rows.loc[rows["n_groups_kept"] == 0, "category"]):
        cause = (
            "no group there has a regular product at every chain"
            if index.method == "two_stage"
            else "no group there has a price at the base, and products with every characteristic"
        )
        tables.warn("covers_spend", f"There is no index for {listing(lost)}: {cause}.")
    if figures["coverage"] < 0.5:
        tables.warn(
            "covers_spend",
            f"The index keeps only {figures['coverage']:.1%} of spend. See the table price_index_coverage.",
        )
    if n_missing:
        missing = "from price_indices where name = ? and value is null"
        chains = tables.column(f"select chain {missing} group by chain order by count(*) desc, chain", name)
        remedy = "" if index.sum_levels else " max_unpriced lets a value do without a share of its basket."
        tables.warn(
            "every_value_priced",
            f"{counted(n_missing, 'value')} of {n_values + n_missing:,} missing, at {listing(chains)}: the "
            f"household type buys none of the category, or one of its groups has no price to compare.{remedy}",
        )
    return figures
