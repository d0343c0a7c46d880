"""Purchases to trips, and trips to household-weeks."""

import pandas as pd

from tradearea.assets.shopping.prices import index_steps, stage_prices
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.shopping.store_logit import StoreLogit, logit_for_draws
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.subjects import query
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

# Some spend is always far from home: 1.2% in Thomassen et al.
_MUCH_OUTSIDE = 0.10
_FAR = "Check the locations, or raise nearest."


def trips_step(study: Study, shopping: Shopping) -> Step:
    def run(tables: Tables) -> dict[str, object]:
        tables.temporary("recorded_trips", query("shopping/recorded_trips"))
        logit, note = _fit(tables, shopping.min_known_trips)
        estimates = logit.estimates if logit else {}
        tables.insert(
            "shopping_trips",
            query("shopping/trips"),
            seed=shopping.seed,
            nearest=logit is None,
            distance=estimates.get("distance", 0.0),
            log_size=estimates.get("log(size)", 0.0),
        )
        drawn = tables.value("select count(*) from shopping_trips where store_drawn")
        if note and drawn:
            tables.warn(
                "stores_drawn_from_logit", f"{counted(drawn, 'trip')} had to be assigned a store. {note}"
            )
        if not tables.value("select count(*) from shopping_trips where left_out_because is null"):
            raise InputError(
                f"No trip is to a store in its household's choice set. {_unmatched(tables) or _FAR}"
            )
        return {"trips assigned a store": drawn, **estimates}

    return Step(
        "shopping/trips",
        "shopping",
        "One row for each trip, with a store drawn for those that name only a chain.",
        run,
        (Output("shopping_trips"), Output("store_draw_fit"), Output("store_draw_estimates")),
        needs=("purchases", "stores", "shopping/choice_sets"),
        settings=[shopping.seed, shopping.min_known_trips],
        checks=(
            Check("stores_drawn_from_logit", "Stores are drawn from a converged logit in distance and size."),
            Check("chains_match", "Every chain in the purchases has stores.", _unmatched),
            Check(
                "mostly_in_choice_sets",
                f"At most {_MUCH_OUTSIDE:.0%} of spend is outside the sets.",
                _outside,
            ),
        ),
    )


def _fit(tables: Tables, fewest: int) -> tuple[StoreLogit | None, str | None]:
    options = tables.read(query("shopping/logit_options"))
    unsized = tables.column(
        "select distinct store_id from household_choice_sets where not coalesce(size > 0, false) order by store_id"
    )
    logit, note = logit_for_draws(options, unsized, fewest)
    if logit:
        rows = pd.DataFrame(
            {"estimate": logit.estimates, "std_error": logit.std_errors, "converged": logit.converged}
        )
        tables.write("store_draw_estimates", rows.reset_index(names="parameter"))
    fit = {
        "method": "logit" if logit else "nearest",
        "n_known_trips": int(options["trips"].sum()),
        "note": note,
    }
    tables.write("store_draw_fit", pd.DataFrame([fit | {"converged": logit and logit.converged}]))
    return logit, note


def _unmatched(tables: Tables) -> str | None:
    found = tables.read(
        "select chain, count(*) as n from shopping_trips anti join stores using (chain) where store_id is null "
        "group by chain order by n desc, chain"
    )
    if found.empty:
        return None
    return (
        f"{counted(int(found['n'].sum()), 'trip')} left out for a chain that no store has "
        f"({listing(found['chain'])}). Add its stores, or spell it the same way in both inputs."
    )


def _outside(tables: Tables) -> str | None:
    share = tables.value(
        "select coalesce(sum(spend) filter (left_out_because is not null), 0) / sum(spend) from shopping_trips"
    )
    if share <= _MUCH_OUTSIDE:
        return None
    return (
        f"{share:.1%} of spend is outside the households' choice sets, and is left out. {_FAR} "
        "See left_out_because in the table shopping_trips."
    )


def weeks_step(study: Study, shopping: Shopping) -> Step:
    def run(tables: Tables) -> dict[str, object]:
        tables.insert("household_weeks", query("shopping/top_stores"))
        tables.temporary("week_categories", query("shopping/week_categories"))
        stage_prices(tables, study, shopping)
        tables.insert("household_week_categories", query("shopping/quantities"))
        tables.insert("shopping_summary", query("shopping/summary"))
        shares = tables.read("select columns('_share$') from shopping_summary").iloc[0]
        return {str(name): float(share) for name, share in shares.items()}

    def unpriced(tables: Tables) -> str | None:
        found = tables.read(
            "select chain, count(*) as n, sum(spend) / (select sum(spend) from household_week_categories) as share "
            "from household_week_categories where price is null group by chain order by n desc, chain"
        )
        if shopping.price_index is None or found.empty:
            return None
        return (
            f"{counted(int(found['n'].sum()), 'row')} of household_week_categories ({found['share'].sum():.1%} of "
            f'its spend, at {listing(found["chain"])}) have no quantity, because the index "{shopping.price_index}" '
            "has no value for them. See the table price_index_coverage."
        )

    return Step(
        "shopping/household_weeks",
        "shopping",
        "One row for each household and week with its top two stores, and one for each category that it bought.",
        run,
        (Output("household_weeks"), Output("household_week_categories"), Output("shopping_summary")),
        needs=("households", "products", "purchases", "shopping/trips", *index_steps(shopping)),
        settings=shopping.price_index,
        checks=(Check("all_priced", "The index, if one is named, prices every category bought.", unpriced),),
    )
