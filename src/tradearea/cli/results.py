"""What a run prints at its end, read from the published warehouse."""

from pathlib import Path

from tradearea.cli.basis import faults, on_model, verdict
from tradearea.cli.basket import print_basket
from tradearea.cli.basket_demand import print_basket_demand
from tradearea.cli.category_pricing import print_category_pricing
from tradearea.cli.console import figure, print_table, say, warn
from tradearea.cli.household_estimates import print_household_estimates
from tradearea.cli.intervals import print_intervals
from tradearea.cli.price_effects import print_price_effects
from tradearea.cli.price_regressions import print_price_regressions
from tradearea.cli.remedies import print_remedies
from tradearea.cli.scenarios import print_scenarios
from tradearea.cli.sites import print_sites
from tradearea.cli.store_margins import print_store_margins
from tradearea.cli.trade_areas import print_trade_areas
from tradearea.study.folder import REPORT_FILE, WAREHOUSE_FILE, as_typed
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection, reading

_FURTHER = (
    print_remedies,
    print_intervals,
    print_scenarios,
    print_sites,
    print_trade_areas,
    print_household_estimates,
    print_store_margins,
    print_price_effects,
    print_category_pricing,
    print_basket,
    print_basket_demand,
    print_price_regressions,
)


def print_results(study: Study, folder: Path) -> None:
    with reading(study.folder) as db:
        for name in study.price_indices:
            _print_price_index(db, name)
        if study.shopping:
            _print_shopping(db)
        for name in study.revenue_models:
            _print_model(db, name)
        if sum(not model.parameters for model in study.revenue_models.values()) > 1:
            _print_comparison(db)
        for name in study.screens:
            _print_merger(db, name)
        for show in _FURTHER:
            show(db, study)
        print(flush=True)
        for (message,) in db.sql(
            "select message from checks where not passed order by step, name"
        ).fetchall():
            warn(message)
    folder = folder if folder.is_dir() else folder.parent
    say(f"Report:     {folder / REPORT_FILE}")
    say(f'Warehouse:  {folder / WAREHOUSE_FILE}  (try:  tradearea sql {as_typed(folder)} "show tables")')


def _print_model(db: Connection, name: str) -> None:
    if db.execute("select borrowed_from from fits where model = ?", [name]).fetchall()[0][0]:
        _print_loan(db, name)
    else:
        _print_fit(db, name)
    query = "select parameter, estimate, std_error, status from estimates where model = ? order by position"
    rows = [
        (parameter, figure(value), figure(error) or status)
        for parameter, value, error, status in db.execute(query, [name]).fetchall()
    ]
    print_table(["parameter", "estimate", "std. error"], rows, [False, True, True])


def _print_loan(db: Connection, name: str) -> None:
    query = "select borrowed_from, n_pairs, n_compared, r2 from fits where model = ?"
    [(source, n_pairs, n_compared, r2)] = db.execute(query, [name]).fetchall()
    state = f"; {verdict(db, name)}" if faults(db, "model", name) else ""
    print(f"\nModel {name}: parameters BORROWED from {source}{state}")
    compared = "" if r2 is None else f", R2 {r2:.3f} against the revenues of {n_compared:,} stores"
    print(f"Nothing is fitted. {n_pairs:,} tract-store pairs{compared}\n")


def _print_fit(db: Connection, name: str) -> None:
    query = """
        select n_stores, n_pairs, ssr, r2, aic, bic, error, errors_in_words
        from fits join fit_methods using (model) where model = ?
    """
    for n_stores, n_pairs, ssr, r2, aic, bic, kind, errors in db.execute(query, [name]).fetchall():
        print(f"\nModel {name}: {verdict(db, name)}")
        fit = [f"{n_stores:,} stores fitted", f"{n_pairs:,} tract-store pairs"]
        if ssr is not None:
            fit.append(
                f"sum of squares {ssr:,.2f}" if kind == "log" else f"additive error, sum of squares {ssr:.6g}"
            )
        if r2 is not None:
            fit.append(f"R2 {r2:.3f}" if kind == "log" else f"R2 of log revenue {r2:.3f}")
        print(", ".join(fit))
        if aic is not None:
            print(f"AIC {aic:,.1f}, BIC {bic:,.1f}. Standard errors: {errors}")
    query = """
        select count(*), count(*) filter (converged and outcome <> 'other optimum') from fit_starts where model = ?
    """
    [(n_starts, n_same)] = db.execute(query, [name]).fetchall()
    print(f"{n_same} of {n_starts} starts reached this optimum\n" if n_starts else "")


def _print_comparison(db: Connection) -> None:
    found = db.sql(
        "select model, comparison_group, error, n_stores, n_parameters, r2, aic, aic_above_best, bic, "
        "bic_above_best from model_comparison where model in (select model from fits where borrowed_from is null) "
        "order by comparison_group, aic, model"
    ).fetchall()
    rows = [
        (
            model + faults(db, "model", model),
            str(group),
            error,
            f"{n_stores:,}",
            f"{n_parameters:,}",
            "" if r2 is None else f"{r2:.3f}",
            *("" if value is None else f"{value:,.1f}" for value in criteria),
        )
        for model, group, error, n_stores, n_parameters, r2, *criteria in found
    ]
    print("\nModels side by side: lower AIC and BIC are better\n")
    headers = [
        "model",
        "group",
        "error",
        "stores",
        "parameters",
        "R2 (logs)",
        "AIC",
        "over best",
        "BIC",
        "over best",
    ]
    print_table(headers, rows, [header not in ("model", "error") for header in headers])
    if len({row[1] for row in rows}) > 1:
        print(
            "\nModels in different groups are not comparable: they fit other revenues, or another kind of error."
        )


def _print_merger(db: Connection, name: str) -> None:
    query = "select parties, guidelines, model, borrowed_from from mergers where merger = ?"
    [(parties, guidelines, *basis)] = db.execute(query, [name]).fetchall()
    who = " + ".join(parties) + faults(db, "merger", name)
    print(f"\nMerger {name}: {who}, by {guidelines} thresholds, {on_model(db, *basis)}\n")
    query = """
        select verdict, count(tract_id), coalesce(sum(population), 0), count(store_id)
        from (from merger_tracts union all by name from merger_stores)
        left join (select tract_id, population from tracts) using (tract_id)
        where merger = ? group by verdict
    """
    counts = {verdict: figures for verdict, *figures in db.execute(query, [name]).fetchall()}
    rows = [
        (verdict, *(f"{count:,.0f}" for count in counts.get(verdict, (0, 0, 0))))
        for verdict in ("presumed", "scrutiny", "no_concern")
    ]
    print_table(
        ["verdict", "tracts in the overlap", "people", "parties' stores"], rows, [False, True, True, True]
    )


def _print_price_index(db: Connection, name: str) -> None:
    query = """
        select method, period_length, base_chain, base_region, base_period, coverage, imputed_share, n_values, n_missing
        from price_index_summary where name = ?
    """
    [(method, length, chain, region, period, kept, imputed, n, missing)] = db.execute(
        query, [name]
    ).fetchall()
    place = chain if region in (None, "all") else f"{chain} in {region}"
    base = f", 1 at {place} in the {length} of {period}" if chain else ""
    print(
        f"\nPrice index {name}: {method.replace('_', '-')}, by {length}{base}{faults(db, 'price index', name)}"
    )
    filled = "" if imputed is None else f", {imputed:.1%} imputed"
    print(f"{n:,} values, {missing:,} missing, {kept:.1%} of spend kept{filled}")


def _print_shopping(db: Connection) -> None:
    [(households, trips, drawn, weeks, outside, dropped, method, converged)] = db.sql(
        "select n_households, n_trips, n_trips_drawn, n_household_weeks, outside_share, "
        "further_store_share + other_store_share, method, converged from shopping_summary, store_draw_fit"
    ).fetchall()
    print(f"\nShopping: {households:,} households, {trips:,} trips, {weeks:,} household-weeks")
    if drawn:
        caution = "" if converged else ", which DID NOT CONVERGE"
        how = f"a store from the logit{caution}" if method == "logit" else "their chain's nearest store"
        print(f"{drawn:,} trips were assigned {how}")
    print(
        f"Spend left out: {outside:.1%} outside the choice sets, {dropped:.1%} by keeping one of two stores a category"
    )
