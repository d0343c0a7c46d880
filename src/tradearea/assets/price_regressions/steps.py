"""Each set of price regressions as two steps: the indices and exposure, then the fits."""

from dataclasses import replace
from datetime import date
from functools import partial

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from tradearea.assets.price_indices.panel import BATCH_ROWS, find_label
from tradearea.assets.price_regressions import stores
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.price_regressions import warnings
from tradearea.estimation.price_regressions.specifications import fit_all, in_season
from tradearea.ingest.bans import match_bans
from tradearea.study.price_regressions import PriceRegressions
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_INDICES = ("regression_store_prices", "regression_chain_prices", "chain_exposure")
_IN_BASE = Check("all_in_base", "Every chain has sales in the base period.")
_IN_SEASON = Check("seasons_seen", "Every range of a peak season has a week with sales.")
_WEEKLY = Check("weekly", "The scanner data is by week or by day.")
_BAN_CHECKS = (
    Check("bans_match", "Every ban names a state of the stores and a category of the products."),
    Check("bans_read", "No column or date of the bans seems to mean something other than what was read."),
)
_CATEGORIES = "select distinct category from products order by category"
_category = partial(find_label, what="category of the products")
_FITTING = {"peak_seasons", "count_nested_effects"}


def steps(study: Study) -> list[Step]:
    return [
        replace(step, section=f"[price_regressions.{name}]")
        for name, settings in study.price_regressions.items()
        for step in (_indices_step(study, name, settings), _estimates_step(name, settings))
    ]


def _indices_step(study: Study, name: str, settings: PriceRegressions) -> Step:
    def run(tables: Tables) -> None:
        tables.temporary("index_weeks", query("price_regressions/weeks"))
        if not (weeks := tables.column("select period from index_weeks order by period")):
            raise InputError("There are no scanner rows to run them on. See the table set_aside.")
        _check_weekly(tables, weeks)
        categories = known = tables.column(_CATEGORIES)
        if settings.categories is not None:
            categories = list(
                dict.fromkeys(_category("categories", each, known) for each in settings.categories)
            )
        tables.temporary("index_categories", "select unnest($names::varchar[]) as category", names=categories)
        source = stores.stage_stores(tables, study, settings)
        states = tables.column("select distinct state from index_stores order by state")
        bans = tables.read("from bans order by source_file, source_row")
        tables.temporary("index_bans", match_bans(bans, states, known, weeks, source, tables.warn))
        tables.temporary("index_banned", query("price_regressions/banned"))
        _publish_indices(tables, name, settings.sum_stores)
        _require_both_kinds(tables, name)
        first, last = settings.base_period or (None, None)
        tables.insert(
            "chain_exposure", query("price_regressions/exposure"), name=name, base_first=first, base_last=last
        )
        if settings.base_period:
            _check_base(tables, name)

    inputs = [each for each in ("scanner", "products", "bans", "stores") if each in study.inputs]
    return Step(
        f"price_regressions/{name}/indices",
        "prices",
        "Weekly price indices of each store and of each chain in each county, and each chain's exposure to bans.",
        run,
        (
            *(Output(table, {"name": name}) for table in _INDICES),
            Output("set_aside", {"input": "stores", "model": f"price_regressions.{name}"}),
        ),
        needs=tuple(inputs),
        settings=[
            settings.model_dump(exclude=_FITTING),
            [study.inputs[each].max_set_aside for each in inputs],
        ],
        checks=(*stores.CHECKS, *_BAN_CHECKS, _IN_BASE, _WEEKLY),
    )


def _require_both_kinds(tables: Tables, name: str) -> None:
    kinds = "select bool_or(banned), bool_and(banned) from regression_store_prices where name = $name"
    [(some, every)] = tables.rows(kinds, name=name)
    if some is None:
        raise InputError("The scanner data has no sales in these categories. Change or remove categories.")
    if not some:
        [(first, last)] = tables.rows("select min(period), max(period) from index_weeks")
        raise InputError(
            f"No ban covers any of the sales, in the weeks of {first} to {last}, so there is nothing to compare. "
            "Check the states, categories and dates under [inputs.bans]."
        )
    if every:
        raise InputError(
            "Every sale is under a ban, so there is nothing to compare. Each row of [inputs.bans] is a ban: if the "
            'file lists other states too, leave them out, as with  where = "has_ban".'
        )


def _check_weekly(tables: Tables, weeks: list[date]) -> None:
    if pd.Series(pd.to_datetime(weeks)).diff().dt.days.median() >= 28:
        tables.warn(
            _WEEKLY.name,
            "The scanner's dates are four weeks or more apart, and these regressions compare the weeks of a month. "
            "An estimate on weekly exposure then stands only on dates whose Mondays happen to share a month. Give "
            "weekly data, or set base_period and use the regressions on base exposure.",
        )


def _publish_indices(tables: Tables, name: str, sum_stores: bool) -> None:
    """Some weeks at a time, which keeps the groups in memory."""
    for first, last in tables.rows(query("price_regressions/batches"), rows=BATCH_ROWS):
        tables.progress(f"weeks from {first}")
        sales = "select store_id, date, product_id, quantity, spend from main.scanner"
        by_store = query("price_indices/scanner/by_store")
        tables.temporary(
            "index_by_store",
            f"with scanner as ({sales} where date between $first and $last) from ({by_store})",
            period="week",
            first=first,
            last=last,
        )
        tables.temporary("index_store_prices", query("price_regressions/store_prices"))
        tables.insert("regression_store_prices", "from index_store_prices")
        tables.insert(
            "regression_chain_prices", query("price_regressions/chain_prices"), sum_stores=sum_stores
        )


def _check_base(tables: Tables, name: str) -> None:
    rows = "from chain_exposure where name = ?"
    [(n, first, last)] = tables.rows(f"select count(base_exposure), min(period), max(period) {rows}", name)
    if not n:
        raise InputError(f"No week with sales starts in base_period. The weeks run from {first} to {last}.")
    if late := tables.column(f"select distinct chain {rows} and base_exposure is null order by chain", name):
        tables.warn(
            _IN_BASE.name,
            f"{counted(len(late), 'chain')} sold none of a category in the base period, and had to be left out of "
            f"its regressions on base exposure: {listing(late)}.",
        )


def _estimates_step(name: str, settings: PriceRegressions) -> Step:
    # Most of the products are thin, and threads would only wait for each other.
    @threadpool_limits.wrap(1, "blas")
    def run(tables: Tables) -> dict[str, int]:
        read = partial(_read, tables, name)
        coefficients, fits = fit_all(read, _seasons(tables, name, settings), settings, tables.progress)
        tables.write("price_coefficients", coefficients)
        tables.write("price_regression_fits", fits)
        warnings.review(coefficients.merge(fits), tables.warn)
        return {"regressions": len(fits)}

    return Step(
        f"price_regressions/{name}/estimates",
        "prices",
        "By category: prices on exposure to bans and on peak seasons, with errors clustered by chain.",
        run,
        tuple(Output(table, {"name": name}) for table in ("price_coefficients", "price_regression_fits")),
        needs=(f"price_regressions/{name}/indices", "products"),
        settings=settings,
        checks=(*(Check(*each) for each in warnings.CHECKS.items()), _IN_SEASON),
    )


def _seasons(tables: Tables, name: str, settings: PriceRegressions) -> dict[str, list[tuple[str, str]]]:
    """For each category with sales, the ranges of its peak season."""
    weeks = tables.read("select distinct category, period from chain_exposure where name = ?", name)
    seasons: dict[str, list[tuple[str, str]]] = {each: [] for each in sorted(weeks["category"].unique())}
    for written, ranges in settings.peak_seasons.items():
        category = _category("peak_seasons", written, tables.column(_CATEGORIES))
        sold = weeks.loc[weeks["category"] == category, "period"]
        if missed := [" to ".join(days) for days in ranges if not in_season(sold, [days]).any()]:
            tables.warn(
                _IN_SEASON.name, f"No week of {category} in these regressions starts in {listing(missed)}."
            )
        if category in seasons:
            seasons[category] += ranges
    return seasons


def _read(tables: Tables, name: str, category: str, on_stores: bool) -> pd.DataFrame:
    """Labels become categories a batch at a time, since as text they would be most of the memory."""
    text = query("price_regressions/store_rows" if on_stores else "price_regressions/chain_rows")
    reader = tables.db.sql(text, params={"name": name, "category": category}).to_arrow_reader(BATCH_ROWS)
    parts = [
        pa.table(
            [c.dictionary_encode() if c.type == pa.string() else c for c in batch.columns], batch.column_names
        )
        for batch in reader
    ]
    found = pa.concat_tables(parts) if parts else reader.schema.empty_table()
    return found.to_pandas(date_as_object=False)
