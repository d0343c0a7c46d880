from dataclasses import replace

import numpy as np
import pytest
from simulated_households import simulate_sample

from tradearea.errors import InputError
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.objective import Objective, Optimum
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


@pytest.mark.parametrize("ends_at, kept", [(10.0, 10.0), (30.0, 20.0)])
def test_a_fit_that_ends_on_a_bound_keeps_the_better_of_two_starts(monkeypatch, ends_at, kept):
    # Rounding alone decides which local minimum a real search finds in so small a sample, so the endings are given.
    endings, taken = {"second stage": 20.0, "second start": ends_at}, []

    def solve(self, max_iterations, tolerance, progress):
        progress(0, 0.0)
        values = self._values.copy()
        if taken[-1] == "second stage":
            layout = self._layout
            bounded = np.flatnonzero(self._free & layout.is_spread)[0]
            values[bounded] = layout.lower[bounded]
        return Optimum(values, endings.get(taken[-1], 50.0), True, 1)

    monkeypatch.setattr(Objective, "solve", solve)
    sample, _ = shopped(Variant(PAIR), 400)
    found = fit(sample, Variant(PAIR), draws=2, progress=lambda step, *_: taken.append(step))
    assert "second start" in taken
    assert found.objective == kept
