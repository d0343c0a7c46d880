from dataclasses import replace

import numpy as np
import pytest
from simulated_households import simulate_sample

from tradearea.errors import InputError
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.shoppers import simulate_choices

PAIR = ((0, 1),)


def shopped(variant, households):
    sample, truth = simulate_sample(households, 3, 5, 2, 2)
    curvature = np.diag(np.diag(truth.curvature))
    curvature[0, 1] = curvature[1, 0] = 0.25 * np.sqrt(curvature[0, 0] * curvature[1, 1])
    truth = replace(truth, curvature=curvature)
    return replace(sample, observed=simulate_choices(sample, truth, variant, 0)), truth


def test_a_fit_that_is_cut_short_says_so_and_keeps_fixed_values():
    sample, _ = shopped(Variant(PAIR), 300)
    found = fit(sample, Variant(PAIR), draws=1, max_iterations=1, fixed={"sigma_household": 0.25})
    position = found.names.index("sigma_household")
    assert (found.values[position], found.status[position]) == (0.25, "fixed")
    assert not found.converged and found.distance_test is None
    assert "did not converge" in found.warnings[0]


def test_a_misspelt_fixed_parameter_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "sigma_week"'):
        fit(shopped(Variant(), 50)[0], Variant(), fixed={"sigma_weak": 1})


def test_the_units_of_money_and_distance_do_not_change_the_steps():
    sample, _ = shopped(Variant(PAIR), 150)
    # Powers of two, because simulated moments have kinks at which rounding alone can change the path.
    other = replace(
        sample,
        price=sample.price * 2**7,
        income_per_head=sample.income_per_head * 2**14,
        distance=sample.distance * 2**10,
    )
    usual, found = (fit(each, Variant(PAIR), draws=1, max_iterations=2) for each in (sample, other))
    assert found.objective == pytest.approx(usual.objective, rel=1e-9)


def test_a_fit_that_ends_on_a_bound_keeps_the_better_of_two_starts():
    sample, truth = shopped(Variant(PAIR), 400)
    sample, last = replace(sample, observed=simulate_choices(sample, truth, Variant(PAIR), 1)), {}
    found = fit(sample, Variant(PAIR), draws=2, progress=lambda step, _, value: last.update({step: value}))
    assert found.objective <= last["second start"] < last["second stage"] - 1
