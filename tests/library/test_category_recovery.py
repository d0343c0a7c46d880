"""Each form of the multi-category model finds its true parameters, in a panel that shows only purchases."""

from dataclasses import replace

import numpy as np
import pytest
from recorded_visits import SHARED, market, recorded, slides_market

from tradearea.cython_ext.multi_category_moments import SIGMAS
from tradearea.estimation.multi_category import slides
from tradearea.estimation.multi_category.draws import ESTIMATION, make_draws
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.objective import MomentConditions
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.predictions import predictions
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.standard_errors import infer
from tradearea.estimation.multi_category.vector import Layout
from tradearea.estimation.multi_category.weights import whitener

DRAWS, SLIDES = 3, Variant(slides=True)
VARIANTS = {
    "triangle, shared effect": replace(SHARED, route="triangle"),
    "individual": Variant(((0, 1),), individual_interactions=True),
    "separable": Variant(separable=True),
}


def errors_at_truth(sample, variant, values, free):
    conditions = MomentConditions(Moments(sample, variant, sample.observed), sample.observed, DRAWS, 0, None)
    matrix = whitener(conditions.covariance(values, "simulated"), conditions.observed.any(axis=0))
    return np.sqrt(np.diag(infer(conditions, matrix, values, free, np.zeros(0, int)).covariance))


def recovered(sample, truth, variant, held=(), **options):
    """No estimate may miss. One on its bound has no standard error, and takes the one that it has at the truth."""
    layout = Layout(sample, variant)
    true = dict(zip(layout.names, layout.pack(truth), strict=True))
    found = fit(sample, variant, draws=DRAWS, fixed={name: true[name] for name in held}, **options)
    errors, bound = found.standard_errors, np.equal(found.status, "on bound")
    if bound.any():
        errors[bound] = errors_at_truth(sample, variant, layout.pack(truth), ~np.isin(layout.names, held))[
            bound
        ]
    z = dict(zip(true, (found.values - layout.pack(truth)) / errors, strict=True))
    assert found.converged
    assert {name: miss for name, miss in z.items() if name not in held and not abs(miss) < 3.5} == {}
    if variant.separable:
        moments = Moments(sample, variant, sample.observed)
        expected = moments.expect(found.values, [make_draws(sample, 0, n, ESTIMATION) for n in range(DRAWS)])
        sales = [rows[:, moments.sales].sum(axis=0) for rows in (expected, moments.observe(sample.observed))]
        np.testing.assert_allclose(*sales, rtol=1e-5)
    return found


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_recovers_its_truth(name):
    variant, (sample, truth) = VARIANTS[name], market(600, categories=3)
    for one, other in variant.interactions:
        truth.curvature[one, other] = truth.curvature[other, one] = 1.5
    if variant.separable:
        # With no shock by store and category, a second stop is used only if the chains are good at different things.
        truth = replace(truth, xi=truth.xi + 2 * np.eye(3))
    truth = replace(
        truth, further_costs=np.array([0.02, -0.1]), interaction_spread=np.array([0.2, -0.2, 0.3])
    )
    # Three categories are too few to tell the shared shocks apart.
    found = recovered(recorded(sample, truth, variant, 0), truth, variant, SIGMAS[:3])
    assert found.j_test.p_value > 1e-3


def test_the_spread_of_the_two_stop_cost_is_understated_if_unrecorded_visits_are_ignored():
    sample, truth = market(1500, categories=3)
    sample, layout = recorded(sample, truth, SHARED, 0), Layout(sample, SHARED)
    held = {
        name: value
        for name, value in zip(layout.names, layout.pack(truth), strict=True)
        if "two_stops" not in name
    }
    right, wrong = (
        fit(sample, each, draws=DRAWS, fixed=held) for each in (SHARED, replace(SHARED, all_visits=True))
    )
    at = layout.names.index("gamma_two_stops_sd")
    lowest, highest = truth.gamma[1] + np.array([-3.5, 3.5]) * right.standard_errors[at]
    assert wrong.values[at] < lowest < right.values[at] < highest


def test_households_that_hardly_ever_buy_get_a_warning():
    sample, truth = market(200, categories=3)
    layout, said = Layout(sample, SHARED), []
    for each in (truth, replace(truth, xi=truth.xi - 2 * truth.beta0)):
        held = dict(zip(layout.names, layout.pack(each), strict=True))
        said.append(" ".join(fit(recorded(sample, each, SHARED, 0), SHARED, draws=1, fixed=held).warnings))
    assert ["weeks running" in text for text in said] == [False, True]


@pytest.fixture(scope="module")
def shoppers():
    sample, truth = slides_market(600)
    return replace(sample, observed=simulate_choices(sample, truth, SLIDES, 0)), truth


def test_the_slides_estimator_recovers_what_quantities_can_show(shoppers):
    held = ["gamma_two_stops", "gamma_distance_product", "sigma_category[meat]", "sigma_category[milk]"]
    assert recovered(*shoppers, SLIDES, held, weights="instruments").j_test is None


def test_the_slides_model_is_recovered_whole_with_all_moments(shoppers):
    assert recovered(*shoppers, replace(SLIDES, all_moments=True)).j_test.p_value > 1e-3


def test_the_slides_moments_are_errors_in_quantity_times_their_instruments(shoppers):
    sample, truth = shoppers[0].households(slice(50)), shoppers[1]
    moments, [part] = Moments(sample, SLIDES, sample.observed, band=1e-9), predictions(sample, truth, SLIDES)
    size, car = sample.household_size[:, None, None, None], sample.cars[:, None, None, None]
    income, price = size * sample.income_per_head[:, None, None, None], sample.price
    area, far = np.exp(sample.log_area[sample.store])[..., None], sample.distance[..., None]
    z = [each * own for own in np.eye(2) for each in (1, size, income, size**2, income**2, area, area**2)]
    z += [
        far,
        far * car,
        far**2,
        far**2 * car,
        area * size,
        area * income,
        price,
        price * size,
        price * income,
    ]
    z = np.array(np.broadcast_arrays(*z)).reshape(len(z), -1)
    found = moments.expect(moments.layout.pack(truth), [make_draws(sample, 0)]).sum(axis=0)
    np.testing.assert_allclose(np.delete(found, moments.sales), z @ part.quantity.ravel(), rtol=1e-6)
    np.testing.assert_allclose(slides.instrument_products(sample), z @ z.T / z.shape[1])
