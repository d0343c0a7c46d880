"""The test of each conduct against outside bounds on margins: table 8 of Thomassen et al. (2017)."""

from collections.abc import Mapping, Sequence

import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.estimation.multi_category.pricing.power import ALL, CONDUCT_OF

_STATISTICS = ("median", "weighted_median", "mean")


def check_bounds(bounds: Mapping[str, Sequence[float]], categories: Sequence[str]) -> None:
    for name in bounds:
        if name not in (ALL, *categories):
            raise InputError(
                f'margin_bounds names "{name}", which is not among the model\'s categories, nor "{ALL}" for all of '
                f"them. {suggestion(name, [*categories, ALL])}"
            )


def margin_tests(measures: pd.DataFrame, bounds: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """A conduct is rejected if its interval lies wholly outside the bounds. With no interval there is no verdict."""
    given = pd.DataFrame(
        [(name, *ends) for name, ends in bounds.items()], columns=["category", "lower_bound", "upper_bound"]
    )
    rows = measures.assign(conduct=measures["measure"].map(CONDUCT_OF))
    rows = rows[rows["conduct"].notna() & (rows["chain"] == ALL) & rows["statistic"].isin(_STATISTICS)]
    table = given.merge(rows[["category", "conduct", "statistic", "value", "low", "high"]])
    outside = (table["high"] < table["lower_bound"]) | (table["low"] > table["upper_bound"])
    known = outside | table[["low", "high"]].notna().all(axis=1)
    return table.assign(rejected=outside.astype("boolean").where(known))
