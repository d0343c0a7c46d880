"""The default revenue fit on one crowded county, where a tract term barely moves revenues."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from plain_model import haversine, shares
from scipy.optimize import least_squares

import tradearea
from tradearea.estimation.core.least_squares import minimise
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue import bootstrap, held_out, restarts
from tradearea.estimation.revenue import estimate as estimation
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.objective import Objective
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

SETTINGS = {"utility": "distance + chain", "outside": "poverty", "fixed": {"alpha": 0.13}}
MODEL = RevenueModel(**SETTINGS)
TRUTH = np.array([-0.4, 0.5, 0.0, -0.5, 0.03])


def revenues(stores, tracts, x):
    distance, chain = haversine(tracts, stores), pd.factorize(stores["chain"], sort=True)[0]
    utility = np.where(distance <= 10, x[0] * distance + x[1:4][chain], -np.inf)
    poverty = (tracts["poverty"] - tracts["poverty"].mean()).to_numpy()
    chosen = shares(utility, x[4] * poverty, np.zeros(len(stores), int), np.ones(1))
    return 0.13 * (tracts["population"] * tracts["income"]).to_numpy() @ chosen


@cache
def county(seed):
    """Stores, tracts, and SciPy's fit of the plain model from the truth."""
    rng = np.random.default_rng(seed)
    stores, tracts = (
        pd.DataFrame(rng.normal([41.6, -93.6], 0.05, (n, 2)), columns=["lat", "lon"]) for n in (60, 90)
    )
    stores = stores.assign(store_id=[f"s{j:02}" for j in range(60)], chain=np.resize(list("ABC"), 60))
    tracts = tracts.assign(
        tract_id=[f"t{j:02}" for j in range(90)],
        population=rng.integers(1500, 7000, 90),
        income=rng.lognormal(10.4, 0.3, 90),
        poverty=rng.gamma(2, 9, 90),
    )
    stores["revenue"] = revenues(stores, tracts, TRUTH) * rng.lognormal(0, 0.02, 60)
    best = least_squares(lambda x: np.log(revenues(stores, tracts, x) / stores["revenue"].to_numpy()), TRUTH)
    return stores, tracts, best


def market(seed, **columns):
    stores, tracts, _ = county(seed)
    return Market.build(stores, tracts.assign(**columns), ChoiceRule(radius=10), "mi")


def assert_best(result, seed):
    assert result.converged and not result.warnings
    assert result.ssr == pytest.approx(2 * county(seed)[2].cost, rel=1e-5)


def saturated(result, poverty=-5.0, chains=0.0):
    values = dict(zip(result.names, result.values, strict=True))
    return values | {"outside:poverty": poverty} | {name: chains for name in values if "chain" in name}


@pytest.fixture
def large(monkeypatch):
    """The county is treated as a large market, which gets other starts only when its ending calls for them."""
    for module, name in (restarts, "FEW_STORES"), (estimation, "FEW_STORES"), (estimation, "_MANY_PAIRS"):
        monkeypatch.setattr(module, name, 0)


@pytest.mark.parametrize("seed", range(8))
def test_the_first_start_alone_reaches_the_best_optimum(seed, monkeypatch):
    monkeypatch.setattr(estimation, "improved", lambda problem, first, progress: first)
    assert_best(estimate(market(seed), MODEL).estimate, seed)


@pytest.mark.parametrize("scale", [1e-6, 0.01, 1e5])
def test_a_covariates_unit_changes_only_its_coefficient(scale):
    usual = estimate(market(0), MODEL).estimate
    other = estimate(market(0, poverty=lambda t: t["poverty"] * scale), MODEL).estimate
    back = np.where(np.array(other.names) == "outside:poverty", scale, 1)
    np.testing.assert_allclose(other.values * back, usual.values, rtol=1e-6)
    assert (other.iterations, other.warnings) == (usual.iterations, {})


@pytest.mark.parametrize("how", ["start", "previous"])
@pytest.mark.parametrize(("poverty", "chains"), [(-5, 0), (-50, 0), (0, 40), (0, 900)])
def test_a_saturated_start_or_earlier_estimate_is_left_behind(how, poverty, chains, large):
    bad = saturated(estimate(market(0), MODEL).estimate, poverty, chains)
    assert_best(estimate(market(0), MODEL, **{how: bad}).estimate, 0)


def test_an_additive_fit_is_not_refused_because_its_log_fit_ended_saturated(monkeypatch):
    model = RevenueModel(**SETTINGS, error="additive")
    usual = estimate(market(0), model).estimate
    monkeypatch.setattr(estimation, "cold_start", lambda objective: objective.start(saturated(usual, 0, 300)))
    assert estimate(market(0), model).estimate.ssr == pytest.approx(usual.ssr, rel=1e-6)


def test_a_large_market_with_a_regular_ending_tries_no_other_start(large):
    said = []
    cold = estimate(market(0), MODEL, progress=said.append).estimate
    assert len(said) == cold.iterations + 1
    previous = dict(zip(cold.names, cold.values, strict=True))
    assert estimate(market(0), MODEL, previous=previous, progress=said.append).estimate.warm_start
    assert len(said) == cold.iterations + 2


def test_a_best_fit_that_is_saturated_says_so():
    # Revenues are twice the tracts' budgets.
    result = estimate(market(0, income=lambda t: t["income"] / 2), MODEL).estimate
    assert "logit is saturated" in result.warnings["identified"]


def test_random_starts_raise_no_false_alarm():
    stores, tracts, _ = county(0)
    found = tradearea.fit(stores, tracts, radius=10, starts=8, **SETTINGS)
    assert set(found.starts["outcome"]) == {"best", "same optimum"}


def test_held_out_stores_are_predicted_by_the_best_fit():
    stores, tracts, _ = county(0)
    hidden = stores.assign(revenue=stores["revenue"].mask(stores.index < 12))
    fold = Market.build(hidden, tracts, ChoiceRule(radius=10), "mi")
    found = held_out.predict(fold, MODEL, np.zeros(60, int))
    assert found.converged
    np.testing.assert_allclose(found.log_revenue, np.log(revenues(fold.stores, tracts, TRUTH)), atol=0.03)


def test_a_bootstrap_draw_that_ends_saturated_starts_again():
    fitted = estimate(market(0), MODEL)
    objective = Objective(fitted.demand)
    good, bad = objective.pack(fitted.parameters), objective.start(saturated(fitted.estimate, 0, 40))
    assert minimise(objective, bad, 100).ssr > 2 * fitted.estimate.ssr
    draws = [
        bootstrap.refit(
            bootstrap.Resampler(objective, x, objective.residuals(good), np.arange(60), "wild", 0), 1
        )
        for x in (good, bad)
    ]
    np.testing.assert_allclose(draws[1][0], draws[0][0], atol=1e-3)
