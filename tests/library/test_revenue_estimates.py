import numpy as np
import pandas as pd
import pytest
from plain_model import numerical_jacobian
from scipy.optimize import least_squares
from small_market import RADIUS, SETTINGS, TRUTH, plain, small_market
from statsmodels.regression.linear_model import OLS

import tradearea
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.results import Estimate
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

STORES, TRACTS = small_market()


def fit(stores=STORES, **settings):
    return tradearea.fit(stores, TRACTS, **SETTINGS | settings)


def plain_residuals(names, stores=STORES, **given):
    oracle, used = plain(stores, TRACTS), stores["revenue"].notna()

    def residuals(x):
        return np.log(oracle.revenues(dict(zip(names, x, strict=True)) | given) / stores["revenue"])[used]

    return residuals


def assert_equals_scipy(result, stores=STORES, **fixed):
    names = [name for name in TRUTH if name not in fixed]
    bounded = np.array([name.startswith(("mu[", "alpha")) for name in names])
    expected = least_squares(
        plain_residuals(names, stores, **fixed),
        [TRUTH[name] for name in names],
        bounds=(np.where(bounded, 0.01, -np.inf), np.where(bounded, 1, np.inf)),
        ftol=1e-13,
        xtol=1e-13,
    )
    assert result.converged
    assert result.statistics["ssr"] == pytest.approx(2 * expected.cost, rel=1e-8)
    np.testing.assert_allclose(result.estimates["estimate"][names], expected.x, atol=1e-4)


def test_the_optimum_equals_scipy_on_the_plain_model():
    assert_equals_scipy(fit())


def test_a_mu_on_its_bound_equals_scipy_and_has_no_standard_error():
    stores = STORES.assign(revenue=plain(STORES, TRACTS).revenues(TRUTH | {"mu[club]": 1.4}))
    with pytest.warns(UserWarning, match=r"On a bound.*mu\[club\]"):
        result = fit(stores)
    assert_equals_scipy(result, stores)
    row = result.estimates.loc["mu[club]"]
    assert (row["estimate"], row["status"]) == (1.0, "on bound")
    assert np.isnan(row["std_error"])


def test_alpha_on_its_bound_points_to_fixed():
    with pytest.warns(UserWarning, match=r"fixed = \{ alpha"):
        result = fit(STORES.assign(revenue=STORES["revenue"] * 9))
    assert result.estimates.loc["alpha", "estimate"] == 1


def test_fixed_parameters_keep_their_values_and_the_rest_are_optimal():
    fixed = {"alpha": 0.2, "mu[club]": 0.9, "log(size)": 0.4}
    result = fit(fixed=fixed)
    assert_equals_scipy(result, **fixed)
    held = result.estimates.query("status == 'fixed'")
    assert held["estimate"].to_dict() == fixed
    assert held["std_error"].isna().all()


@pytest.mark.filterwarnings("error")
def test_with_every_parameter_fixed_no_revenue_is_needed():
    result = fit(STORES.drop(columns="revenue"), fixed=TRUTH)
    np.testing.assert_allclose(result.predict(), plain(STORES, TRACTS).revenues(TRUTH), rtol=1e-10)
    assert "fixed" in str(result.summary())


def test_stores_without_revenue_or_at_the_edge_still_compete():
    hidden = STORES.assign(revenue=STORES["revenue"].mask(STORES.index % 5 == 0))
    result = fit(hidden)
    assert result.statistics["n_stores"] == 96
    assert_equals_scipy(result, hidden)
    pd.testing.assert_frame_equal(
        fit(STORES.assign(edge_of_map=STORES.index % 5 == 0)).estimates, result.estimates
    )


@pytest.mark.parametrize(("kind", "cov_type"), [("robust", "HC1"), ("classical", "nonrobust")])
@pytest.mark.parametrize("fixed", [{}, {"alpha": 0.15}], ids=["free", "fixed alpha"])
def test_covariance_and_statistics_equal_statsmodels(kind, cov_type, fixed):
    result = fit(std_errors=kind, fixed=fixed)
    free = result.estimates.drop(index=list(fixed))
    residuals, x = plain_residuals(free.index, **fixed), free["estimate"].to_numpy()
    expected = OLS(residuals(x).to_numpy(), numerical_jacobian(residuals, x)).fit(cov_type=cov_type)
    np.testing.assert_allclose(free["std_error"], expected.bse, rtol=1e-4)
    scale = np.outer(expected.bse, expected.bse)
    covariance = result.covariance.loc[free.index, free.index]
    np.testing.assert_allclose(covariance / scale, expected.cov_params() / scale, atol=1e-4)
    n, k, ssr = len(STORES), len(x), np.sum(residuals(x) ** 2)
    assert result.statistics["aic"] == pytest.approx(n * np.log(ssr / n) + 2 * k)
    assert result.statistics["bic"] == pytest.approx(n * np.log(ssr / n) + k * np.log(n))
    assert result.statistics["r2"] == pytest.approx(1 - ssr / n / np.var(np.log(STORES["revenue"])))


def test_revenues_without_noise_give_the_truth_back():
    result = fit(small_market(noise=0)[0])
    assert result.converged
    assert result.estimates["estimate"].to_dict() == pytest.approx(TRUTH, abs=1e-7)


def test_simulated_parameters_are_recovered_within_their_errors():
    scores = []
    for seed in range(3):
        market = tradearea.simulate_market(1000, seed=seed)
        result = tradearea.fit(market.stores, market.tracts, **market.settings)
        assert result.converged
        assert np.sqrt(result.statistics["ssr"] / len(market.stores)) == pytest.approx(0.15, rel=0.15)
        scores.append((result.estimates["estimate"] - market.truth) / result.estimates["std_error"])
    assert np.abs(scores).max() < 4.5
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_a_simulated_market_depends_only_on_its_seed():
    first, again, other = (tradearea.simulate_market(200, seed=seed).stores for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_small_chains_share_one_effect():
    stores = STORES.copy()
    stores.loc[stores["chain"] == "B", "chain"] = np.resize(["X", "Y", "Z"], 30)
    pooled = fit(stores, min_chain_stores=11).estimates.rename({"chain[other]": "chain[B]"})
    pd.testing.assert_frame_equal(pooled, fit().estimates, check_like=True, atol=1e-5)
    assert "chain[X]" in fit(stores, min_chain_stores=10).estimates.index
    kept = fit(stores, min_chain_stores=11, fixed={"chain[X]": -1}).estimates.index
    assert {"chain[X]", "chain[other]"} <= set(kept)
    named_other = fit(stores.replace({"chain": {"A": "other"}}), min_chain_stores=11).estimates.index
    assert {"chain[other]", "chain[other (pooled)]"} <= set(named_other)


def test_a_warm_start_reaches_the_same_optimum_sooner():
    cold = fit()
    warm = fit(start=cold.estimates["estimate"].to_dict())
    assert warm.statistics["iterations"] == 0 < cold.statistics["iterations"]
    assert fit(start={"distance": -1e6}).statistics["ssr"] == pytest.approx(cold.statistics["ssr"])


def test_an_estimate_survives_json():
    market = Market.build(STORES, TRACTS, ChoiceRule(radius=RADIUS), "mi")
    fitted = estimate(market, RevenueModel(utility=SETTINGS["utility"], nests="format"))
    restored = Estimate.model_validate_json(fitted.estimate.model_dump_json())
    assert restored.on(market).revenues.tolist() == fitted.revenues.tolist()
