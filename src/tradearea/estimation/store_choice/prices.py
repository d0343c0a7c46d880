"""One price over all categories, and the period that a day falls in."""

import numpy as np
import pandas as pd

from tradearea.errors import InputError

BASKET = ["region", "household_type"]
COLUMNS = ["chain", *BASKET, "period", "value"]
_DAY = np.timedelta64(1, "D")
EQUAL_WEIGHTS = (
    "The prices' categories count equally. To weight them by spend, give the prices a weight column."
)


def is_unweighted(prices: pd.DataFrame) -> bool:
    given = prices.reindex(columns=["category", "weight"])
    return given["category"].nunique() > 1 and not given["weight"].count()


def over_categories(prices: pd.DataFrame, max_unpriced: float = 0.0) -> pd.DataFrame:
    """The mean of each chain's categories by their `weight`, or with equal weights if there is none.

    A basket holds the categories that are ever priced for its region and type. A chain has no price in a period
    in which more than `max_unpriced` of that weight has none: a cheaper basket is not a lower price.
    """
    prices = prices.reindex(columns=[*COLUMNS, "category", "weight"])
    prices = prices.astype({"value": float, "weight": float} | dict.fromkeys([*BASKET, "category"], "str"))
    prices = prices.assign(period=pd.to_datetime(prices["period"]))[prices["value"] > 0]
    for column in (*BASKET, "category", "weight"):
        if 0 < prices[column].count() < len(prices):
            chain = prices["chain"][prices[column].isna()].iloc[0]
            raise InputError(
                f"Some prices have a {column} and some do not, as at {chain}. Give all one, or none."
            )
    if prices["category"].notna().any():
        weight = prices["weight"].fillna(1.0)
        prices = prices.assign(weight=weight, value=prices["value"] * weight)
        usual = prices.groupby([*BASKET, "category"], dropna=False)["weight"].transform("mean")
        prices = prices.assign(usual=usual, once=usual.mask(prices.duplicated([*BASKET, "category"]), 0.0))
        prices["usual"] /= prices.groupby(BASKET, dropna=False)["once"].transform("sum")
        sums = prices.groupby(COLUMNS[:-1], dropna=False)[["value", "weight", "usual"]].sum().reset_index()
        prices = sums.assign(value=sums["value"] / sums["weight"])
        prices = prices[(sums["usual"] >= 1 - max_unpriced - 1e-9) & (sums["weight"] > 0)]
    return prices[COLUMNS].sort_values(COLUMNS[:-1]).reset_index(drop=True)


def period_of(days: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each day's position among the sorted first days in `periods`; -1 if it is in none.

    A period lasts until the next begins, and the last as long as the longest. One alone covers every day.
    """
    if len(periods) == 1:
        return np.zeros(len(days), int)
    longest = np.diff(periods).max()
    # Months and years differ in length.
    end = periods[-1] + longest + (3 * _DAY if longest >= 28 * _DAY else 0 * _DAY)
    return np.where(days < end, np.searchsorted(periods, days, side="right") - 1, -1)


def look_up(prices: pd.DataFrame, trips: pd.DataFrame, chains: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """A table of prices with a column for each of `chains`, and each trip's row in it. NaN is no price."""
    by = [column for column in BASKET if prices[column].notna().any()]
    periods = np.unique(prices["period"].to_numpy("datetime64[D]"))
    prices = prices.assign(period=np.searchsorted(periods, prices["period"].to_numpy("datetime64[D]")))
    table = prices.pivot(index=[*by, "period"], columns="chain", values="value").reindex(columns=chains)
    wanted = trips[by].assign(period=period_of(trips["date"].to_numpy("datetime64[D]"), periods))
    rows = table.index.get_indexer(pd.MultiIndex.from_frame(wanted) if by else pd.Index(wanted["period"]))
    return np.vstack([table.to_numpy(float), np.full(len(chains), np.nan)]), rows
