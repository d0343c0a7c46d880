"""The warnings on margins and new prices."""

from collections.abc import Mapping
from typing import Any

from tradearea.errors import counted, listing
from tradearea.estimation.multi_category.model import CategoryModel
from tradearea.estimation.multi_category.pricing.power import FEW_BUYERS
from tradearea.estimation.multi_category.published import CATEGORIES


def margin_warnings(model: CategoryModel, row: Mapping[str, Any]) -> dict[str, list[str]]:
    """By the name of their check. `row` is the headline of `market_power`."""
    found = {
        "costs_positive": cost_warnings(row),
        "draws_usable": [],
        "enough_buyers": [],
        "whole_basket": [],
    }
    if model.undetermined:
        found["draws_usable"].append(
            f"The data do not determine {listing(model.undetermined)}, so the margins may rest on arbitrary "
            "values, and have no intervals. Hold those that you can judge under fixed.",
        )
    if row["n_failed_draws"]:
        found["draws_usable"].append(
            f"{row['n_failed_draws']} of {row['n_draws']} draws of the parameters gave no margins, so intervals "
            "are wider or missing. The estimates are imprecise: use more households, or fewer interactions.",
        )
    if row["n_thin"]:
        found["enough_buyers"].append(
            f"There are under {FEW_BUYERS} simulated buyers for {row['n_thin']} of the {row['n_prices']} margins, so "
            "those and their new prices are rough. See category_margins, and raise pricing_draws.",
        )
    if model.borrowed_from and (n := len(model.sample.categories)) < len(CATEGORIES):
        found["whole_basket"].append(
            f"The borrowed shopping costs are for a basket of {len(CATEGORIES)} categories, and the model has "
            f"{n}. A smaller basket holds less of a shopper's custom, so margins are likely to be overstated.",
        )
    return found


def cost_warnings(row: Mapping[str, Any]) -> list[str]:
    n = int(row["n_negative_costs"])
    text = (
        f"{counted(n, 'marginal cost')} below zero: demand responds too little to price to explain the "
        "prices charged, so margins and price rises are likely to be overstated. See category_margins."
    )
    return [text] if n else []
