"""Matching and a fit to five periods, each against one cold fit of the national case.

Each of five years has the national stores, of which 2% open and 2% close a year. Revenues are simulated.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import machine, measure, national_reference
from national_case import national_model

import tradearea
from tradearea.estimation.revenue.effects import matched
from tradearea.estimation.revenue.estimate import estimate

YEARS, TURNOVER = range(2015, 2020), 0.02


def national(name: str) -> pd.DataFrame:
    return pd.read_parquet(national_reference() / f"data/national/{name}.parquet")


def fit(stores: pd.DataFrame, **keys: object) -> tradearea.RevenueFit:
    rule, model = national_model()
    return tradearea.fit(
        stores, national("tracts"), radius=rule.radius, **model.model_dump(exclude_unset=True), **keys
    )


def five_years(one: tradearea.RevenueFit) -> pd.DataFrame:
    """Stores keep a quality of their own, and compete month by month."""
    fitted, rng = one._fitted, np.random.default_rng(0)
    stores, months = fitted.market.stores, pd.date_range("2015-01-01", "2020-01-01", freq="MS")
    fate, day = rng.random(len(stores)), pd.Series(rng.choice(months[1:-1], len(stores)))
    share, quality = TURNOVER * len(YEARS), rng.normal(0, 0.3, len(stores))
    stores, years = stores.assign(opened=day.where(fate < share), closed=day.where(fate > 1 - share)), []
    for year in YEARS:
        revenue = np.zeros(len(stores))
        for first in months[months.year == year]:
            is_open = ~((stores["opened"] > first) | (stores["closed"] <= first)).to_numpy()
            demand = fitted.demand.with_effects(np.where(is_open, quality, -1000.0))
            revenue += is_open * demand.revenues(fitted.parameters) * first.days_in_month / 365
        years.append(
            stores.assign(period=year, revenue=revenue * rng.lognormal(0, 0.05, len(stores)))[revenue > 0]
        )
    return pd.concat(years)


def main() -> None:
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        stores, began = pd.read_parquet(sys.argv[1]), time.perf_counter()
        found = fit(stores, periods=None if sys.argv[2] == "one" else "all")
        print(
            f"{sys.argv[2]}: {time.perf_counter() - began:.1f} s from frames to a fit, {found}",
            file=sys.stderr,
        )
        print(found.estimates.tail(4), file=sys.stderr)
        return
    print(machine())
    one = fit(national("stores"))
    market, model = one._fitted.market, one._fitted.estimate.model
    seconds = np.full(2, np.inf)
    for _ in range(3):
        began = time.perf_counter()
        fitted = estimate(market, model.model_copy(update={"match_revenues": True}))
        between = time.perf_counter()
        matched(fitted)
        seconds = np.minimum(seconds, [between - began, time.perf_counter() - between])
    print(f"cold fit {seconds[0]:.2f} s, matching {seconds[1]:.2f} s: {seconds[1] / seconds[0]:.2f} of a fit")
    with tempfile.TemporaryDirectory() as folder:
        five_years(one).to_parquet(file := Path(folder, "stores.parquet"))
        print(one.estimates.tail(4))
        (_, memory), (_, more) = (measure(__file__, file, which) for which in ("one", "five"))
    print(f"peak memory {memory:.2f} GB and {more:.2f} GB: {more / memory:.1f} times")


if __name__ == "__main__":
    main()
