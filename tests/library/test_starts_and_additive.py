"""The additive error and the search from several starts, against SciPy on the plain model."""

import numpy as np
import pytest
from plain_model import numerical_jacobian
from scipy.optimize import least_squares
from small_market import RADIUS, SETTINGS, TRUTH, plain, small_market
from statsmodels.regression.linear_model import OLS

from tradearea import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.results import Estimate
from tradearea.estimation.revenue.summary import summarise
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel
from tradearea.study.workers import Workers

STORES, TRACTS = small_market()
# Few stores and much noise give a sum of squares with two minima, and the usual start finds the worse.
RUGGED = small_market(noise=0.5, seed=3, n_stores=40, n_tracts=100)
FORMULAS = {key: SETTINGS[key] for key in ("utility", "outside", "nests")}


def fit(stores=STORES, tracts=TRACTS, cores=None, previous=None, **settings):
    market = Market.build(stores, tracts, ChoiceRule(radius=RADIUS), "mi")
    model = RevenueModel(**FORMULAS | settings)
    return estimate(market, model, previous=previous, workers=Workers(cores=cores)).estimate


def polished(residuals, x):
    lower = np.array(
        [0.01 if name.startswith("mu[") else 0 if name == "alpha" else -np.inf for name in TRUTH]
    )
    bounds = (lower, np.where(np.isfinite(lower), 1, np.inf))
    return least_squares(residuals, x, bounds=bounds, ftol=1e-13, xtol=1e-13)


def test_an_additive_fit_with_zero_revenues_equals_scipy():
    stores = STORES.copy()
    stores.loc[stores["revenue"].nsmallest(3).index, "revenue"] = 0.0
    oracle, observed = plain(stores, TRACTS), stores["revenue"].to_numpy()

    def residuals(x):
        return (oracle.revenues(dict(zip(TRUTH, x, strict=True))) - observed) / 1e6

    result, expected = fit(stores, error="additive"), polished(residuals, list(TRUTH.values()))
    assert (result.converged, result.n_stores, result.names) == (True, 120, list(TRUTH))
    assert result.ssr == pytest.approx(2e12 * expected.cost, rel=1e-8)
    np.testing.assert_allclose(result.values, expected.x, atol=1e-4)
    theirs = OLS(expected.fun, numerical_jacobian(residuals, expected.x)).fit(cov_type="HC1")
    np.testing.assert_allclose(result.table()["std_error"], theirs.bse, rtol=1e-3)
    logs, predicted = np.log(observed[observed > 0]), np.log((observed + 1e6 * expected.fun)[observed > 0])
    assert result.r2 == pytest.approx(1 - np.mean((predicted - logs) ** 2) / logs.var(), abs=1e-5)
    assert "The error is additive" in str(summarise(result))


def test_a_chain_that_an_additive_fit_erases_is_named():
    # A kiosk beside a store that sells far more than the model can explain: the best kiosk sells nothing.
    stores = STORES.assign(revenue=STORES["revenue"] * np.where(STORES.index == 0, 2, 1))
    stores.loc[len(stores)] = stores.loc[0].to_dict() | {"store_id": "k", "chain": "Kiosk", "revenue": 1e4}
    result = fit(stores, error="additive")
    assert result.table().query("status == 'not identified'")["parameter"].tolist() == ["chain[Kiosk]"]
    assert "next to no revenue for the stores of chain[Kiosk]," in result.warnings["errors_reliable"]
    assert "errors_reliable" not in fit(stores).warnings


def test_an_additive_fit_does_not_depend_on_the_currency():
    scaled = fit(
        STORES.assign(revenue=STORES["revenue"] / 1e9),
        TRACTS.assign(income=TRACTS["income"] / 1e9),
        error="additive",
    )
    np.testing.assert_allclose(scaled.values, fit(error="additive").values, atol=1e-5)


@pytest.mark.parametrize(
    ("chains", "words"), [("B", "chain B has a revenue above 0"), ("ABCD", "Every revenue is 0")]
)
def test_a_chain_of_zeros_is_refused(chains, words):
    with pytest.raises(InputError, match=words):
        fit(
            STORES.assign(revenue=STORES["revenue"].mask(STORES["chain"].isin(list(chains)), 0)),
            error="additive",
        )


@pytest.mark.parametrize("settings", [{}, {"error": "additive"}, {"fixed": {"alpha": 0.15, "mu[club]": 0.7}}])
def test_starts_that_agree_change_nothing(settings):
    one, several = fit(**settings), fit(starts=3, **settings)
    assert (several.values, several.covariance, several.warnings) == (one.values, one.covariance, {})
    assert [start.outcome for start in several.starts] == ["best", "same optimum", "same optimum"]
    assert Estimate.model_validate_json(several.model_dump_json()) == several


def test_an_exact_fit_has_one_optimum():
    assert fit(small_market(noise=0)[0], starts=3).warnings == {}


def test_the_better_of_two_optima_wins_with_a_warning():
    one, several = fit(*RUGGED), fit(*RUGGED, starts=16)
    assert several.converged
    assert several.ssr == pytest.approx(min(start.ssr for start in several.starts), rel=1e-6)
    assert several.ssr < 0.95 * one.ssr
    assert (several.starts[0].ssr, several.starts[0].outcome) == (one.ssr, "other optimum")
    moves = np.abs(np.subtract(one.values, several.values)) / several.table()["std_error"]
    assert several.starts[0].distance_from_best == pytest.approx(moves.max())
    assert "another optimum" in several.warnings["one_optimum"]
    oracle = plain(*RUGGED)
    for result in (one, several):
        local = polished(
            lambda x: np.log(oracle.revenues(dict(zip(TRUTH, x, strict=True))) / RUGGED[0]["revenue"]),
            result.values,
        )
        assert 2 * local.cost == pytest.approx(result.ssr, rel=1e-6)


def test_starts_depend_on_the_seed_alone():
    first = fit(starts=3, cores=1)
    assert fit(starts=3, cores=3).starts == first.starts
    assert fit(starts=3, previous=dict(zip(first.names, first.values, strict=True))).starts == first.starts
    assert fit(starts=4).starts[:3] == first.starts
    assert fit(starts=3, seed=1).starts[1:] != first.starts[1:]


def test_starts_that_did_not_converge_confirm_nothing():
    result = fit(starts=3, max_iterations=1)
    assert not result.converged
    assert sorted(start.outcome for start in result.starts) == [
        "best",
        "did not converge",
        "did not converge",
    ]
    assert "No other start converged" in result.warnings["one_optimum"]
