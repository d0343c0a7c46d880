"""What a fit refuses before it starts, and the warnings on estimated or borrowed parameters."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from tradearea.cython_ext.multi_category_moments import TRIES
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.reliability import MATERIAL
from tradearea.estimation.multi_category.objective import MomentConditions, Optimum
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.published import SPEND_UNIT
from tradearea.estimation.multi_category.results import ChiSquared
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.tastes import price_income, price_sensitivity

# A typical weekly income per head, in the paper's pounds. A month's income read as a year's is below this.
_INCOME = (30.0, 3000.0)
# This share of households that hardly ever buy is enough to move the estimates.
_SELDOM = 0.01
# With this standard error in its cost, the odds of a second stop are uncertain by a factor of fifty either way.
_VAGUE = 2.0
_PAPER = Variant()


def refuse_constants(sample: Sample, variant: Variant, fixed: Collection[str]) -> None:
    """The fit would find these only at its end, and could not tell which of many parameters is to blame."""
    columns = {
        "beta_area": ("Every store has the same size", sample.log_area),
        "beta_household": ("Every household has the same household_size", sample.household_size),
        "alpha_income": ("Every household has the same income per head", sample.income_per_head),
    }
    if variant.slides:
        income = "Every household has the same income", sample.income
        terms = {
            "beta_area": columns["beta_area"],
            "beta_household": columns["beta_household"],
            "beta_income": income,
        }
        columns = {f"{term}[{name}]": each for term, each in terms.items() for name in sample.categories}
        columns["alpha_income"] = income
    if variant.separable:
        columns["gamma_distance_car"] = ("Every household has a car, or none has", sample.cars)
    constant = {
        name: cause
        for name, (cause, values) in columns.items()
        if name not in fixed and np.allclose(values, values[0])
    }
    if constant:
        causes = " ".join(f"{cause}, so {name} cannot be estimated." for name, cause in constant.items())
        keys = (name if name.isidentifier() else f'"{name}"' for name in constant)
        raise InputError(f"{causes} Add  fixed = {{ {', '.join(f'{key} = 0' for key in keys)} }}.")


def fit_warnings(
    conditions: MomentConditions, best: Optimum, j_test: ChiSquared | None, covariance: np.ndarray
) -> list[str]:
    moments, found = conditions.moments, []
    buyers = (conditions.observed[:, moments.sales] > 0).sum(axis=0)
    if few := [moments.layout.names[i] for i in np.flatnonzero((buyers > 0) & (buyers < 10))]:
        found.append(f"These rest on fewer than 10 households, so their errors are rough: {listing(few)}.")
    sample, variant, parameters = moments.sample, moments.variant, moments.layout.unpack(best.values)
    if n := int((price_sensitivity(sample, parameters, variant) < 0).sum()):
        found.append(
            f"At these estimates the {counted(n, 'household')} with the least income{'' if variant.slides else ' per head'} "
            "would buy more at higher prices, which raises margins. Check the lowest incomes, or fix alpha_income at 0."
        )
    if sample.unseen and not variant.all_visits:
        weeks = simulate_choices(replace(sample, unseen=1.0), parameters, variant, 0)
        if (share := (weeks.place < 0).all(axis=2).mean() * sample.unseen**TRIES) >= _SELDOM:
            found.append(
                f"At these estimates about {share:.0%} of households would buy none of the categories for {TRIES} weeks "
                "running. The panel cannot show them, so the estimates are biased. Add categories, or use a panel "
                "that also has other purchases."
            )
    stop = moments.layout.names.index("gamma_two_stops")
    if variant.quantities_only and covariance[stop, stop] > _VAGUE**2:
        found.append(
            "The slides' moments are of quantities alone, and here say almost nothing about the cost of a second stop. "
            "Set  all_moments = true, or hold gamma_two_stops and gamma_distance_product under fixed."
        )
    # Away from the minimum, a large objective says nothing of the model.
    if best.converged and j_test and j_test.p_value < 0.001:
        found.append(
            f"The J test rejects the model ({j_test.statistic:,.0f} on {j_test.degrees} degrees of freedom). "
            "Standard conditions, intervals and any distance test assume that it holds."
        )
    return found


def wrong_signs(
    sample: Sample, values: Mapping[str, float], variant: Variant = _PAPER
) -> list[tuple[str, str]]:
    """At each household's mean tastes: the normal spread around them always has a tail of the other sign."""
    found = []
    travel = values["gamma_distance"] + values.get("gamma_distance_car", 0.0) * sample.cars
    if (share := np.mean(travel < 0)) >= MATERIAL:
        text = (
            f"Utility rises with distance for {share:.0%} of households: their cost of travel is negative, so they "
            "seem to prefer farther stores. Check the locations, or set gamma_distance under fixed."
        )
        found.append(("rises_with_distance", text))
    alpha = values["alpha"] + values["alpha_income"] / price_income(sample, variant)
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
