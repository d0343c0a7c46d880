"""The warnings on a basket model's sample and on a simulated ban."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.study.basket import BasketModel

_REGIMES = {"before": "with no ban", "after": "under the ban"}
# The share of a pair's weeks without a price of their own at which it is named.
_UNSEEN = 0.2
# The ratio past which the two sources of a price disagree.
_APART = 1.25
# A household seldom buys if it does in under this share of its weeks; and the share of households that may.
_SELDOM, _FEW = 0.2, 0.02
# A week in which this many households were expected to shop, and none did, is no accident.
_EXPECTED = 10
# An elasticity between chains that is large enough to be read as competition.
_INVENTED = 0.05


def sample_warnings(
    model: BasketModel,
    summary: Mapping[Any, Any],
    pairs: pd.DataFrame,
    weeks: pd.DataFrame,
    shopped: pd.Series,
) -> dict[str, list[str]]:
    """By the name of their check. It refuses a listed product or chain with no purchase.

    `weeks` has how many households were `present` and `shopped` in each `week`. `shopped` is the share of each
    household's weeks in which it did.
    """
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
    rare = [] if model.balanced else _of_rare_buyers(shopped, summary["n_households"])
    return {
        "units_as_bought": _of_units(summary, model),
        "weeks_kept": _of_weeks(summary, model) + rare,
        "weeks_seen": _of_empty_weeks(weeks),
        "prices_seen": _of_prices(pairs[pairs["n_purchases"] > 0], summary["n_weeks"], model),
    }


def search_warnings(summary: Mapping[str, Any]) -> list[str]:
    """`summary` is that of a `Ban`. A ban that does not bind has no search of its own."""
    found = []
    for when, regime in list(_REGIMES.items())[: 2 if summary["n_below_cost"] else 1]:
        if summary[f"status_{when}"] == "not_converged":
            found.append(
                f"Prices {regime} did not converge: a first-order condition is out by "
                f"{summary[f'residual_{when}']:.2g} of its price. Do not rely on them. Raise max_evaluations."
            )
        elif summary[f"status_{when}"] == "local_only":
            owner = summary[f"deviating_owner_{when}"] or "an owner"
            found.append(
                f"Prices {regime} are at best a local equilibrium: {owner} would gain "
                f"{summary[f'deviation_gain_{when}']:.2%} of its revenue by other prices. Treat the results with care."
            )
    return found


def draw_warnings(summary: Mapping[str, Any]) -> list[str]:
    """A share of the draws as large as one tail of the interval could have moved its end anywhere."""
    n, found = summary.get("n_draws"), []
    faults = {
        "n_failed_draws": "no prices were found, and they are left out",
        "n_local_draws": "the prices are only a local equilibrium",
    }
    for key, fault in faults.items():
        if n and (summary.get(key) or 0) > n * (1 - summary["level"]) / 2:
            found.append(
                f"In {summary[key]:,} of the {n:,} resamples behind the intervals, {fault}. The intervals and "
                "probabilities are only a rough guide. More households would steady them."
            )
    return found


def substitution_warnings(totals: Mapping[str, Any], bought_only: bool) -> list[str]:
    """`totals` is a row of basket_demand."""
    if not (invented := totals.get("invented_elasticity") or 0) > _INVENTED:
        return []
    remedy = 'correction = "rest_of_shop"' + "  and  bought_only = false" * bought_only
    return [
        f"The weights on baskets move an elasticity between chains by as much as {invented:.2f}. They come from counts of "
        "weeks, and say nothing of how households respond to prices, so do not read those elasticities, or rivals' "
        f"responses to a ban, as competition. Set  {remedy}."
    ]


def cost_warnings(summary: Mapping[str, Any]) -> list[str]:
    found = []
    if n := summary["n_negative_costs"]:
        found.append(
            f"{counted(n, 'backed-out cost')} below zero: demand responds too little to price to explain the prices "
            "charged, so margins are overstated and a loss leader may be missed. Give the costs in [inputs.costs]."
        )
    if n := summary["n_unexplained"]:
        found.append(
            f"For {n} of the {summary['n_prices']} pairs of product and chain, the mean observed price is below cost "
            "and the model's is not, so a real ban would bind where this one does not. Check the costs, and list the "
            "products on which such a loss is made up."
        )
    if n := summary["n_at_zero"]:
        found.append(f"{counted(n, 'price')} stopped at zero, where the owner would go lower if it could.")
    return found


def range_warnings(summary: Mapping[str, Any]) -> list[str]:
    text = (
        f"For {summary['n_extrapolated']} of the {summary['n_prices']} pairs of product and chain, an equilibrium price "
        "is outside the range that was observed, so demand there is extrapolated. See basket_prices."
    )
    return [text] if summary["n_extrapolated"] else []


def _of_prices(pairs: pd.DataFrame, n_weeks: int, model: BasketModel) -> list[str]:
    pairs, found = pairs.set_index(pairs["product_id"] + " at " + pairs["chain"]), []
    imputed, ratio, off = pairs["imputed_share"], pairs["scanner_ratio"], n_weeks - pairs["n_weeks"]
    if len(thin := imputed[imputed > _UNSEEN].sort_values(ascending=False)):
        found.append(
            f"Many weekly prices are imputed from another week: {listing(f'{k} ({v:.0%})' for k, v in thin.items())}. "
            "A price is seen only when someone buys, so these are likely to be too low, and alpha too. Take prices "
            "from [inputs.scanner], with [inputs.stores], or list products that sell more often."
        )
    if len(odd := ratio[(ratio > _APART) | (ratio < 1 / _APART)]):
        found.append(
            "The scanner's prices are far from those that the panel paid: "
            f"{listing(f'{k} ({v:.2f} times)' for k, v in odd.items())}. Check that both count the same packs and "
            "money, or set  scanner_prices = false."
        )
    if len(off := off[off > 0]):
        weeks = listing(f"{k} ({counted(v, 'week')})" for k, v in off.items())
        found.append(
            f"With no price seen within {counted(model.max_fill, 'week')}, these are taken to be off the shelf for a "
            f"time: {weeks}. If they were on sale, raise max_fill."
        )
    return found


def _of_rare_buyers(shopped: pd.Series, n_households: int) -> list[str]:
    n = int((shopped < _SELDOM).sum())
    text = (
        f"{n:,} of {counted(n_households, 'household')} made a purchase in under {_SELDOM:.0%} of their weeks, so their "
        "first and last purchases say little about when they were in the panel, and empty weeks may be missed. If "
        "every household was in it throughout, set  balanced = true."
    )
    return [text] * (n > _FEW * n_households)


def _of_empty_weeks(weeks: pd.DataFrame) -> list[str]:
    is_empty = weeks["shopped"] == 0
    rate = weeks["shopped"].sum() / weeks.loc[~is_empty, "present"].sum()
    empty = weeks.loc[is_empty & (rate * weeks["present"] >= _EXPECTED), "week"]
    text = (
        f"No household bought anything in {counted(len(empty), 'week')} ({listing(empty, 3)}). Each counts as "
        "everyone's choice to stay at home, which biases the shopping cost up. Check that no file of purchases is "
        'missing, and that their dates are days. To leave such weeks out, set  time_effects = "week".'
    )
    return [text] if len(empty) else []


def _of_units(summary: Mapping[Any, Any], model: BasketModel) -> list[str]:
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


def _of_weeks(summary: Mapping[Any, Any], model: BasketModel) -> list[str]:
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
