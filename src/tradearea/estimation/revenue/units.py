"""Columns whose unit cannot be the one that borrowed parameters expect. Each function returns warnings."""

import re

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.translation import TRACT_CENTRES, BorrowedModel, Translation, known_values
from tradearea.spatial.density import density
from tradearea.spatial.sphere import arc, unit_vectors

# How far a column's mean may be from the lender's. A household has about 2.4 heads, a square metre 10.8 square
# feet, and a year 12 months. Other columns differ widely between markets, and give away only percent and thousands.
_RATIOS = {"income": 2.1, "size": 3.0, "household_size": 2.0, "vehicle_share": 5.0}
_ANY_RATIO = 40.0
# The range of a market's median, and what the paper's parameters read.
_PAPER = {
    "household_size": (1.2, 6.0, "the mean number of people in a household"),
    "vehicle_share": (0.15, 1.01, "the fraction of households that have a vehicle"),
}
_PAPER_SIZE = (1000, 150_000)
# Roads are about 1.3 times as long as the great circle, and a mile is 1.61 km.
_DETOUR = (0.9, 1.58)
_SAMPLE = 20_000


def odd_scales(market: Market, model: BorrowedModel, coding: Coding) -> list[str]:
    """Each number in the lender's formulas, as it stands or in logs, against its mean there."""
    tables = {"store": market.stores[market.reached], "tract": model.translation.tracts(market.tracts)}
    found = {}
    for key, centre in coding.centres.items():
        match = re.fullmatch(r"(store|tract):(?:(log|log1p)\()?(\w+)\)?", key)
        if not match or match[3] not in tables[match[1]]:
            continue
        level, transform, name = match.groups()
        values = pd.to_numeric(tables[level][name], errors="coerce").astype(float).dropna()
        if (values < 0).any() or values.isin([0, 1]).all():
            continue
        if transform == "log":
            here, there = np.exp(np.log(values[values > 0]).mean()), np.exp(centre)
        elif transform == "log1p":
            here, there = np.expm1(np.log1p(values).mean()), np.expm1(centre)
        else:
            here, there = values.mean(), centre
        if name == "density" and (ratio := _density_ratio(market.tracts)) is not None:
            # It agrees with the tracts' own people, so the market is only more or less urban than the lender's.
            if np.isclose(ratio, 1):
                continue
            if not 0.45 < ratio < _ANY_RATIO and not 1 / 2.1 < here / there < 2.1:
                found[name] = _odd_density(ratio)
        limit = _RATIOS.get(name, _ANY_RATIO)
        if there > 0 and not 1 / limit < here / there < limit:
            remedy = "income_deflator" if name == "income" else "compute"
            found[name] = (
                f"A typical {level}'s {name} is {here:,.6g} here, and {there:,.6g} where the parameters were "
                f"fitted. If the units differ, convert it with {remedy}."
            )
    return list(found.values())


def odd_for_the_paper(market: Market, translation: Translation) -> list[str]:
    found, centre = [], TRACT_CENTRES["income"]
    income = translation.tracts(market.tracts)["income"].median()
    if not centre / 2.5 < income < centre * 2.2:
        message = (
            f"The median tract's income is {income:,.0f} after deflating, and in the paper it is {centre:,.0f}. It "
            "should be per head, not per household, in 2010 US dollars a year: income_deflator converts it."
        )
        if not centre / 8 < income < centre * 8:
            raise InputError(message)
        found.append(message)
    for name, (low, high, meaning) in _PAPER.items():
        values = known_values(market.tracts)[name].dropna()
        if len(values) and not low < values.median() < high:
            found.append(
                f"The median tract's {name} is {values.median():,.3g}, and in the paper it is about "
                f"{TRACT_CENTRES[name]:g}. It should be {meaning}. Convert it with compute under [inputs.tracts]."
            )
    size = (market.stores["size"][market.reached].astype(float) * translation.size_scale).median()
    if not _PAPER_SIZE[0] < size < _PAPER_SIZE[1]:
        found.append(f"The median store's size comes to {size:,.0f} sq ft. Check size_unit under the model.")
    if (people := market.tracts["population"].astype(float)).median() < 30 and (people % 1 > 0).mean() > 0.5:
        found.append(
            f"The median tract's population is {people.median():.3g}. It should count people, and not thousands."
        )
    if (ratio := _density_ratio(market.tracts)) is not None and not 0.45 < ratio < _ANY_RATIO:
        found.append(_odd_density(ratio))
    return found


def _density_ratio(tracts: pd.DataFrame) -> float | None:
    """The median of density over the one that is worked out. A tract's own density is often several times that."""
    if "density" not in tracts:
        return None
    given, computed = tracts["density"].to_numpy(float, na_value=np.nan), density(tracts)
    known = (given > 0) & (computed > 0)
    return float(np.median(given[known] / computed[known])) if known.any() else None


def _odd_density(ratio: float) -> str:
    return (
        f"A typical tract's density is {ratio:,.3g} times the people per square mile within five miles of it. It "
        "should be per square mile, and not per square kilometre or in thousands. Convert it with compute under "
        "[inputs.tracts], or leave the column out to have it worked out."
    )


def detour(market: Market, unit: str) -> float | None:
    """The median of the pairs' distances over their great-circle distances in `unit`."""
    pairs, some = market.pairs, slice(None, None, max(1, len(market.pairs) // _SAMPLE))
    ends = unit_vectors(market.tracts)[pairs.tract[some]] - unit_vectors(market.stores)[pairs.store[some]]
    straight = arc(np.linalg.norm(ends, axis=1), unit)
    apart = straight > 0
    return float(np.median(pairs.distance[some][apart] / straight[apart])) if apart.any() else None


def odd_distances(market: Market, unit: str) -> list[str]:
    """A table of distances, for parameters that were fitted on great circles."""
    if (ratio := detour(market, unit)) is None or _DETOUR[0] < ratio < _DETOUR[1]:
        return []
    return [
        f"A typical distance in the table is {ratio:,.3g} times the great-circle distance in {unit}. It should be a "
        f"length in {unit}, and not in another unit or in minutes. Convert it with compute under [inputs.distances]."
    ]
