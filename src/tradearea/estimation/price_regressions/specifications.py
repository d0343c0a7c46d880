"""The regressions of Florez-Acosta and Herrera-Araujo, on each category's weekly indices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from tradearea.estimation.price_regressions.clustered import Regression, regress
from tradearea.study.price_regressions import PriceRegressions

# The columns that tell a level. Counties are named within states. A chain's kind changes only when a law does.
_LEVELS = {
    "chain": ("chain", "kind"),
    "county": ("state", "county"),
    "chain x month": ("chain", "month"),
    "state x month": ("state", "month"),
    "store x month": ("store_id", "month"),
}


@dataclass(frozen=True)
class Specification:
    name: str
    # The column that it turns on: exposure, base_exposure or peak.
    regressor: str
    effects: tuple[str, ...]
    # Whether it keeps only the chains that are in both kinds of state.
    in_both: bool = False
    # Whether its rows are the stores in states with no ban, and not chains in counties.
    on_stores: bool = False


SPECIFICATIONS = (
    Specification("chains", "exposure", ("chain x month", "county", "state x month")),
    Specification("chains_both", "exposure", ("chain x month", "county", "state x month"), True),
    Specification("spillover", "exposure", ("store x month", "chain x month", "state x month"), True, True),
    Specification("chains_base", "base_exposure", ("county", "state x month")),
    Specification("chains_both_base", "base_exposure", ("county", "state x month"), True),
    Specification("spillover_base", "base_exposure", ("state x month",), True, True),
    Specification("season", "peak", ("chain", "county", "state x month")),
)


def in_season(weeks: pd.Series, ranges: Sequence[tuple[str, str]]) -> np.ndarray:
    """A range has its first and last day as YYYY-MM-DD or, for every year, as MM-DD."""
    codes, distinct = pd.factorize(weeks)
    inside = np.zeros(len(distinct), bool)
    for first, last in ranges:
        day = np.array(distinct.strftime("%Y-%m-%d" if len(first) > 5 else "%m-%d"))
        last = "02-29" if last == "02-28" else last
        inside |= (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)
    return inside[codes]


def fit_all(
    read: Callable[[str, bool], pd.DataFrame],
    seasons: Mapping[str, Sequence[tuple[str, str]]],
    settings: PriceRegressions,
    progress: Callable[[str], None],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The coefficients and fits for each category of `seasons`. `read(category, on_stores)` gives its rows."""
    coefficients, fits = [], []
    for (category, ranges), on_stores in product(seasons.items(), (False, True)):
        wanted = {"exposure": True, "base_exposure": settings.base_period, "peak": ranges}
        rows = read(category, on_stores)
        rows["peak"] = in_season(rows["period"], ranges)
        for position, each in enumerate(SPECIFICATIONS):
            if each.on_stores == on_stores and wanted[each.regressor]:
                progress(f"{category}: {each.name}")
                result = _fit(rows, each, settings.count_nested_effects)
                key = {"category": category, "regression": each.name}
                table = result.coefficients.reset_index()
                coefficients.append(table.assign(**key, position=position + table.index))
                left = result.coefficients["variance_left"].get("exposure")
                about = {"fixed_effects": ", ".join(each.effects), "exposure_variance_left": left}
                fits.append(key | about | result.statistics)
        del rows
    return pd.concat(coefficients).sort_values(["category", "position"]), pd.DataFrame(fits)


def _fit(rows: pd.DataFrame, specification: Specification, count_nested_effects: bool) -> Regression:
    """`rows` has value, period, chain, kind, state, the regressor, and county or store_id."""
    keep = rows[specification.regressor].notna()
    if specification.in_both:
        keep &= rows["kind"] == "both"
    rows = rows if keep.all() else rows[keep]
    column = rows[specification.regressor].to_numpy()
    regressors = {"exposure": column}
    if specification.regressor == "peak":
        kinds = {f"peak:{kind}": (rows["kind"] == kind).to_numpy() for kind in ("both", "ban_only")}
        regressors = {"peak": column} | {name: column & is_kind for name, is_kind in kinds.items()}
    effects = [_numbered(rows, _LEVELS[name]) for name in specification.effects]
    cluster = _numbered(rows, ["chain"])
    return regress(rows["value"].to_numpy(), regressors, effects, cluster, count_nested_effects)


def _numbered(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    combined = np.zeros(len(rows), np.int64)
    for name in columns:
        codes, levels = pd.factorize(rows["period" if name == "month" else name])
        if name == "month":
            codes = pd.factorize(levels.to_period("M"))[0][codes]
        combined = combined * len(levels) + codes
    return pd.factorize(combined)[0].astype(np.int32)
