"""What a fit refuses before it starts, and the warnings on estimated or borrowed parameters."""

from collections.abc import Collection, Mapping

import numpy as np

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.reliability import MATERIAL
from tradearea.estimation.multi_category.objective import MomentConditions, Optimum
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.published import SPEND_UNIT
from tradearea.estimation.multi_category.results import ChiSquared
from tradearea.estimation.multi_category.sample import Sample

# A typical weekly income per head, in the paper's pounds. A month's income read as a year's is below this.
_INCOME = (30.0, 3000.0)


def refuse_constants(sample: Sample, variant: Variant, fixed: Collection[str]) -> None:
    """The fit would find these only at its end, and could not tell which of many parameters is to blame."""
    columns = {
        "beta_area": ("Every store has the same size", sample.log_area),
        "beta_household": ("Every household has the same household_size", sample.household_size),
        "alpha_income": ("Every household has the same income per head", sample.income_per_head),
    }
    if variant.separable:
        columns["gamma_distance_car"] = ("Every household has a car, or none has", sample.cars)
    constant = {
        name: cause
        for name, (cause, values) in columns.items()
        if name not in fixed and np.allclose(values, values[0])
    }
    if constant:
        causes = " ".join(f"{cause}, so {name} cannot be estimated." for name, cause in constant.items())
        raise InputError(f"{causes} Add  fixed = {{ {', '.join(f'{name} = 0' for name in constant)} }}.")


def fit_warnings(conditions: MomentConditions, best: Optimum, j_test: ChiSquared | None) -> list[str]:
    moments, found = conditions.moments, []
    buyers = (conditions.observed[:, moments.sales] > 0).sum(axis=0)
    if few := [moments.layout.names[i] for i in np.flatnonzero((buyers > 0) & (buyers < 10))]:
        found.append(f"These rest on fewer than 10 households, so their errors are rough: {listing(few)}.")
    alpha, by_income = moments.layout.unpack(best.values).alpha
    if n := int((alpha + by_income / moments.sample.income_per_head < 0).sum()):
        found.append(
            f"At these estimates the {counted(n, 'household')} with the least income per head would buy more at "
            "higher prices, which raises margins. Check the lowest incomes, or fix alpha_income at 0."
        )
    # Away from the minimum, a large objective says nothing of the model.
    if best.converged and j_test and j_test.p_value < 0.001:
        found.append(
            f"The J test rejects the model ({j_test.statistic:,.0f} on {j_test.degrees} degrees of freedom). "
            "Standard conditions, intervals and any distance test assume that it holds."
        )
    return found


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
