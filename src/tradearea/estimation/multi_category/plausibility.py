"""Whether a multi-category model makes economic sense on its sample."""

from collections.abc import Mapping

import numpy as np

from tradearea.estimation.core.reliability import MATERIAL
from tradearea.estimation.multi_category.published import SPEND_UNIT
from tradearea.estimation.multi_category.sample import Sample

# A typical weekly income per head, in the paper's pounds. A month's income read as a year's is below this.
_INCOME = (30.0, 3000.0)


def wrong_signs(sample: Sample, values: Mapping[str, float]) -> list[tuple[str, str]]:
    """At each household's mean tastes: the normal spread around them always has a tail of the other sign."""
    found = []
    travel = values["gamma_distance"] + values.get("gamma_distance_car", 0.0) * sample.cars
    if (share := np.mean(travel < 0)) >= MATERIAL:
        text = (
            f"Utility rises with distance for {share:.0%} of households: their cost of travel is negative, so they "
            "seem to prefer farther stores. Check the locations, or set gamma_distance under fixed."
        )
        found.append(("rises_with_distance", text))
    alpha = values["alpha"] + values["alpha_income"] / sample.income_per_head
    if (share := np.mean(alpha <= 0)) >= MATERIAL:
        text = (
            f"Demand rises with price for {share:.0%} of households, so margins and merger prices mean nothing. "
            "Check the price index and the incomes, or set alpha and alpha_income under fixed."
        )
        found.append(("rises_with_price", text))
    return found


def odd_units(sample: Sample) -> list[tuple[str, str]]:
    """Against the published parameters. The unit of floor area does not matter, since xi absorbs it."""
    income = float(np.median(sample.income_per_head))
    if _INCOME[0] < income * SPEND_UNIT / sample.spend_unit < _INCOME[1]:
        return []
    text = (
        f"The median household's income comes to {income:,.4g} a head a week, which is unlikely beside a spend_unit "
        f"of {sample.spend_unit:g}. Give income for the whole household and year, in the currency of spend."
    )
    return [("odd_units", text)]
