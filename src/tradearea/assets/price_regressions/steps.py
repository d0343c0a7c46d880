"""Each set of price regressions as two steps: the indices and exposure, then the fits."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from tradearea.assets.price_indices.panel import BATCH_ROWS, find_label
from tradearea.assets.price_regressions import bans as price_regressions_bans
from tradearea.assets.price_regressions import stores as price_regressions_stores
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.price_regressions import cautions
from tradearea.estimation.price_regressions.specifications import SPECIFICATIONS, fit, in_season
from tradearea.study.price_regressions import PriceRegressions
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_INDICES = ("regression_store_prices", "regression_chain_prices", "chain_exposure")
_IN_BASE = Check("all_in_base", "Every chain has sales in the base period.")
_IN_SEASON = Check("seasons_seen", "Every range of a peak season has a week with sales.")
_WEEKLY = Check("weekly", "The scanner data is by week or by day.")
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
        if not tables.rows("from index_weeks limit 1"):
            raise InputError("There are no scanner rows to run them on. See the table set_aside.")
        _check_weekly(tables)
        categories = _categories(tables, "categories", settings.categories)
        tables.temporary("index_categories", "select unnest($names::varchar[]) as category", names=categories)
        source = price_regressions_stores.stage_stores(tables, study, settings)
        price_regressions_bans.stage_bans(tables, source)
        _publish_indices(tables, name, settings.sum_stores)
        price_regressions_bans.require_both_kinds(tables, name)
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
        checks=(*price_regressions_stores.CHECKS, *price_regressions_bans.CHECKS, _IN_BASE, _WEEKLY),
    )


def _check_weekly(tables: Tables) -> None:
    apart = pd.Series(pd.to_datetime(tables.column("select period from index_weeks order by period"))).diff()
    if apart.dt.days.median() >= 28:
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


def _categories(tables: Tables, key: str, wanted: Iterable[str] | None) -> list[str]:
    known = tables.column("select distinct category from products order by category")
    if wanted is None:
        return known
    return list(dict.fromkeys(find_label(key, each, known, "category of the products") for each in wanted))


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
        coefficients, fits = [], []
        for category, seasons in _seasons(tables, name, settings).items():
            wanted = {"exposure": True, "base_exposure": settings.base_period, "peak": seasons}
            for on_stores, sample in ((False, "chain_rows"), (True, "store_rows")):
                rows = _read(tables, f"price_regressions/{sample}", name=name, category=category)
                rows["peak"] = in_season(rows["period"], seasons)
                for position, each in enumerate(SPECIFICATIONS):
                    if each.on_stores == on_stores and wanted[each.regressor]:
                        tables.progress(f"{category}: {each.name}")
                        result = fit(rows, each, settings.count_nested_effects)
                        key = {"category": category, "regression": each.name}
                        table = result.coefficients.reset_index()
                        coefficients.append(table.assign(**key, position=position + table.index))
                        left = result.coefficients["variance_left"].get("exposure")
                        about = {"fixed_effects": ", ".join(each.effects), "exposure_variance_left": left}
                        fits.append(key | about | result.statistics)
                del rows
        found = pd.concat(coefficients).sort_values(["category", "position"])
        tables.write("price_coefficients", found)
        tables.write("price_regression_fits", pd.DataFrame(fits))
        for check, messages in cautions.find(found.merge(pd.DataFrame(fits))).items():
            tables.warn(check, *messages)
        return {"regressions": len(fits)}

    return Step(
        f"price_regressions/{name}/estimates",
        "prices",
        "By category: prices on exposure to bans and on peak seasons, with errors clustered by chain.",
        run,
        tuple(Output(table, {"name": name}) for table in ("price_coefficients", "price_regression_fits")),
        needs=(f"price_regressions/{name}/indices", "products"),
        settings=settings,
        checks=(*(Check(*each) for each in cautions.CHECKS.items()), _IN_SEASON),
    )


def _seasons(tables: Tables, name: str, settings: PriceRegressions) -> dict[str, list[tuple[str, str]]]:
    """For each category with sales, the ranges of its peak season."""
    weeks = tables.read("select distinct category, period from chain_exposure where name = ?", name)
    seasons: dict[str, list[tuple[str, str]]] = {each: [] for each in sorted(weeks["category"].unique())}
    for written, ranges in settings.peak_seasons.items():
        [category] = _categories(tables, "peak_seasons", [written])
        sold = weeks.loc[weeks["category"] == category, "period"]
        if missed := [" to ".join(days) for days in ranges if not in_season(sold, [days]).any()]:
            tables.warn(
                _IN_SEASON.name, f"No week of {category} in these regressions starts in {listing(missed)}."
            )
        if category in seasons:
            seasons[category] += ranges
    return seasons


def _read(tables: Tables, file: str, **parameters: object) -> pd.DataFrame:
    """Labels become categories a batch at a time, since as text they would be most of the memory."""
    reader = tables.db.sql(query(file), params=parameters).to_arrow_reader(BATCH_ROWS)
    parts = [
        pa.table(
            [c.dictionary_encode() if c.type == pa.string() else c for c in batch.columns], batch.column_names
        )
        for batch in reader
    ]
    found = pa.concat_tables(parts) if parts else reader.schema.empty_table()
    return found.to_pandas(date_as_object=False)
