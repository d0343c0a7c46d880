"""What a fit refuses before it starts, and warns of when it ends."""

from collections.abc import Collection

import numpy as np

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.multi_category.objective import Errors, Optimum
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.results import ChiSquared
from tradearea.estimation.multi_category.sample import Sample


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


def doubts(errors: Errors, best: Optimum, j_test: ChiSquared | None) -> list[str]:
    moments, found = errors.moments, []
    buyers = (errors.observed[:, moments.sales] > 0).sum(axis=0)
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
            "Standard errors, intervals and any distance test assume that it holds."
        )
    return found
