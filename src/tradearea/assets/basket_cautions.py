"""What is wrong with a basket model's sample: faults that stop the run, and cautions."""

from typing import Any

from tradearea.errors import InputError, counted, listing
from tradearea.study.basket import BasketModel
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

CHECKS = (
    Check(
        "units_as_bought",
        "Every purchase is a whole number of packs, up to max_units, at a chain within reach.",
    ),
    Check("weeks_kept", "No week is left out of a household's time in the panel."),
    Check("prices_seen", "Most prices were seen in their own week."),
)
# The share of a pair's weeks without a price of their own at which it is named.
_UNSEEN = 0.2


def review(tables: Tables, name: str, model: BasketModel, summary: dict[Any, Any]) -> None:
    pairs = tables.read("from basket_pairs where model = ? order by position", name)
    for column, key, rest in (
        ("product_id", "products", "at a listed chain"),
        ("chain", "chains", "of a listed product"),
    ):
        bought = pairs.groupby(column, sort=False)["n_purchases"].sum()
        if len(idle := bought.index[bought == 0]):
            raise InputError(
                f'{key} has "{idle[0]}", and the sample has no purchase {"of it" if key == "products" else "there"} '
                f"{rest}. Take it off the list, or use more weeks or households."
            )
    tables.flag("units_as_bought", *_of_units(summary, model))
    tables.flag("weeks_kept", *_of_weeks(summary, model))

    sold = pairs[pairs["n_purchases"] > 0]
    sold = sold.assign(label=sold["product_id"] + " at " + sold["chain"])
    if len(thin := sold[sold["imputed_share"] > _UNSEEN].sort_values("imputed_share", ascending=False)):
        shares = listing(f"{row.label} ({row.imputed_share:.0%})" for row in thin.itertuples())
        remedy = (
            "Add [inputs.scanner] with these products"
            if model.scanner_prices is not False
            else "Use the scanner"
        )
        tables.flag(
            "prices_seen",
            f"Many weekly prices are imputed from another week: {shares}. A price is seen only when someone buys, so "
            f"these are likely to be too low, and alpha too. {remedy}, or list products that sell more often.",
        )
    if len(off := sold[sold["n_weeks"] < summary["n_weeks"]]):
        weeks = listing(
            f"{row.label} ({counted(summary['n_weeks'] - row.n_weeks, 'week')})" for row in off.itertuples()
        )
        tables.flag(
            "prices_seen",
            f"With no price seen within {counted(model.max_fill, 'week')}, these are taken to be off the shelf for a "
            f"time: {weeks}. If they were on sale, raise max_fill.",
        )


def _of_units(summary: dict[Any, Any], model: BasketModel) -> list[str]:
    total, found = counted(summary["n_purchases"], "weekly purchase"), []
    if n := summary["n_capped"]:
        found.append(
            f"{n:,} of {total} of a listed product had more than {counted(model.max_units, 'pack')}, and "
            f"count as {model.max_units}. To count more, raise max_units."
        )
    if n := summary["n_rounded"]:
        found.append(
            f"{n:,} of {total} had a fraction of a pack, and count as the nearest whole number above 0."
        )
    if n := summary["n_far"]:
        found.append(
            f"{counted(n, 'weekly purchase')} of a listed product, at a chain with no store within max_distance "
            f"({summary['max_distance']:g}) of the household, count as unlisted."
        )
    return found


def _of_weeks(summary: dict[Any, Any], model: BasketModel) -> list[str]:
    reasons = {
        "n_absent": f"in runs of more than {model.max_gap} (max_gap) with no purchase, as absences from the panel",
        "n_unknown": "because a line of a listed product was set aside, so the basket is not known",
        "n_idle": f"because nobody bought a listed product in their {model.time_effects}, which can then have no "
        "time effect. Choose longer time_effects to keep them",
    }
    return [
        f"{counted(summary[key], 'household-week')} left out {why}."
        for key, why in reasons.items()
        if summary[key]
    ]
