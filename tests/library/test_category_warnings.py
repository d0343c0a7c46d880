"""Multi-category fits and margins that must not pass for sound."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from simulated_households import simulate_sample

from tradearea.errors import InputError
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.model import CategoryModel
from tradearea.estimation.multi_category.objective import Objective, Optimum
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.pricing.power import market_power
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.vector import Layout
from tradearea.study.multi_category import MultiCategoryModel

PLAIN = Variant()


@pytest.fixture(scope="module")
def world():
    sample, truth = simulate_sample(200, 2, 3, 2, 2)
    return sample, replace(truth, curvature=np.diag(np.diag(truth.curvature)))


def shopped(sample, truth):
    return replace(sample, observed=simulate_choices(sample, truth, PLAIN, 0))


def held_at(sample, parameters):
    layout = Layout(sample, PLAIN)
    return fit(sample, PLAIN, draws=1, fixed=dict(zip(layout.names, layout.pack(parameters), strict=True)))


def test_having_no_buyers_counts_against_a_fixed_xi(world):
    sample, truth = world
    xi = truth.xi.copy()
    xi[1, 0] = -1e3
    sold, unsold = (held_at(shopped(sample, each), truth) for each in (truth, replace(truth, xi=xi)))
    assert unsold.n_moments == sold.n_moments
    assert sold.j_test.p_value > 1e-3 > unsold.j_test.p_value
    assert "higher prices" not in " ".join(sold.warnings)


def test_households_whose_demand_slopes_up_are_counted(world):
    sample, truth = world
    found = held_at(shopped(sample, truth), replace(truth, alpha=np.array([2.0, -200.0])))
    poor = (sample.income_per_head < 100).sum()
    assert f"the {poor} households with the least income per head would buy more" in " ".join(found.warnings)


def test_a_fit_that_loses_to_its_own_restriction_has_not_converged(world):
    sample, truth = world
    variant = Variant(((0, 1),))
    values = Layout(sample, variant).pack(truth)
    ends = [Optimum(values, objective, True, 1) for objective in (50.0, 40.0, 30.0, 20.0)]
    with patch.object(Objective, "solve", side_effect=ends):
        found = fit(shopped(sample, truth), variant, draws=1)
    assert not found.converged and found.distance_test is None
    assert "one with no interactions does better" in found.warnings[0]


def test_demand_that_ignores_price_has_no_margins(world):
    sample, truth = world
    with pytest.raises(InputError, match="does not respond to price"):
        market_power(Demand(sample, replace(truth, alpha=np.zeros(2)), PLAIN), sample.chains)


def test_an_undetermined_parameter_leaves_no_intervals(world):
    sample, truth = world
    layout, keys = Layout(sample, PLAIN), MultiCategoryModel()
    covariance = 1e-6 * np.eye(len(layout.names))
    model = CategoryModel(
        sample, PLAIN, layout, layout.pack(truth), covariance, sample.chains, True, None, []
    )
    assert len(model.drawn(keys)) == keys.margin_draws
    assert not replace(model, undetermined=["alpha"]).drawn(keys)


def test_a_column_that_never_varies_is_refused_until_its_parameter_is_fixed(world):
    sample, truth = world
    alike = shopped(replace(sample, log_area=np.ones_like(sample.log_area)), truth)
    with pytest.raises(InputError, match=r"same size.*fixed = \{ beta_area = 0 \}"):
        fit(alike, PLAIN)
    assert held_at(alike, truth).converged
