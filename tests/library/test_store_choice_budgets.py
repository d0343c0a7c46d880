"""Store choice for households with no budget column."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp
from store_choice_budgets import TRUTH, fitted, margin, simulate_panel

from tradearea.estimation.store_choice.budgets import LEVEL, SPREAD, UnknownBudgets
from tradearea.estimation.store_choice.objective import Objective

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def data():
    return simulate_panel(300, 0)


@pytest.fixture(scope="module")
def fit(data):
    return fitted(data, "estimated")


def errors(fit):
    rows = fit.estimates.set_index("parameter")
    return (rows["estimate"] - [getattr(TRUTH, name) for name in rows.index]).abs() / rows["std_error"]


def test_budgets_from_spend_bias_gamma_and_margins_and_say_so(data):
    with pytest.warns(UserWarning, match="spend in 28 days"):
        biased = fitted(data, "spend")
    assert errors(biased)["gamma"] > 10
    with pytest.warns(UserWarning, match="derived from spend"):
        assert margin(biased, data) > 1.05 * margin(biased, data, TRUTH)


@pytest.mark.parametrize("seed", range(3))
def test_estimated_budgets_recover_the_tastes_and_the_margin(seed):
    data = simulate_panel(500, seed)
    fit = fitted(data, "estimated")
    assert fit.converged and not fit.warnings
    assert errors(fit).max() < 3.5
    # The margin's standard error is 0.0042 with 500 households: see benchmarks/store_choice_budgets.py.
    assert margin(fit, data) == pytest.approx(margin(fit, data, TRUTH), abs=3.5 * 0.0042)


@pytest.mark.parametrize("share", [None, 0.3])
def test_the_likelihood_equals_a_sum_over_a_fine_grid_and_its_scores_equal_differences(fit, share):
    group = fit._result.fits["all"]
    choices = group.choices.where(group.choices.household < 6)
    likelihood, terms = UnknownBudgets(choices, True, share), group.budgets.terms
    terms = np.r_[terms[:LEVEL], np.linspace(-0.5, 0.5, 5), terms[LEVEL:]]
    value, scores = likelihood(terms)

    spend = choices.trips["share"] * np.exp(choices.trips["log_budget"])
    prior = stats.norm(terms[LEVEL] - np.log(likelihood.typical_share(terms)), terms[SPREAD])
    grid, step = np.linspace(*prior.interval(1 - 1e-7), 250, retstep=True)
    parts = []
    for log_budget in grid:
        trips = choices.trips.assign(share=spend / np.exp(log_budget), log_budget=log_budget)
        (known := Objective(replace(choices, trips=trips), True))(likelihood.parameters(terms))
        parts.append(np.bincount(choices.household, known.by_trip - log_budget) + prior.logpdf(log_budget))
    assert value == pytest.approx((logsumexp(parts, axis=0) + np.log(step)).sum(), abs=0.01)

    for j, move in enumerate(np.diag(1e-5 * np.where(terms == 0, 1, terms))):
        numerical = (likelihood(terms + move)[0] - likelihood(terms - move)[0]) / 2
        assert scores[:, j].sum() * move[j] == pytest.approx(numerical, rel=1e-4, abs=1e-10)


def test_what_the_trips_cannot_show_keeps_the_warning(data):
    noise = np.random.default_rng(0).lognormal(0, 0.6, len(data.trips))
    for panel, settings, words in (
        (replace(data, stores=data.stores.drop(columns="size")), {}, "do not show how large budgets are"),
        (
            replace(data, trips=data.trips.assign(spend=data.trips["spend"] * noise)),
            {},
            "too much for the normal",
        ),
        (data, {"fixed": {"mu": 14}}, "while mu is fixed"),
    ):
        with pytest.warns(UserWarning, match=words):
            assert fitted(panel, "estimated", **settings)._tastes["all"].budgets_derived


def test_a_small_type_keeps_its_own_budgets_under_pooled_tastes(data):
    rich = data.households["budget"].rank(ascending=False) <= 30
    panel = replace(data, households=data.households.assign(household_type=np.where(rich, "rich", "rest")))
    found = fitted(panel, "estimated", pool_types=True, fixed={"gamma": 0.1})
    gap = found._tastes["rich"].log_budget_mean - found._tastes["rest"].log_budget_mean
    logs = np.log(data.households["budget"])
    assert gap == pytest.approx(logs[rich].mean() - logs[~rich].mean(), rel=0.1)
    assert found.estimates.query("parameter == 'gamma'")["status"].eq("fixed").all()
