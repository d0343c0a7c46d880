"""Clustered and Conley covariances, against statsmodels and dense matrices."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_model import haversine, numerical_jacobian
from small_market import RADIUS, SETTINGS, TRUTH, plain, small_market
from statsmodels.regression.linear_model import OLS

from tradearea import InputError, simulate_market
from tradearea.estimation.core import inference
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate
from tradearea.spatial.sphere import unit_vectors
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.loading import validated
from tradearea.study.revenue import RevenueModel

STORES, TRACTS = small_market()
STORES["county"] = [f"c{number % 37}" for number in range(len(STORES))]
FORMULAS = {key: SETTINGS[key] for key in ("utility", "outside", "nests")}


def fit(stores=STORES, unit="mi", **settings):
    market = Market.build(stores, TRACTS, ChoiceRule(radius=RADIUS), "mi")
    return estimate(market, validated(RevenueModel, FORMULAS | settings), unit=unit).estimate


def linearised(result, stores):
    """The plain model's residuals and Jacobian in the estimated parameters, and their reported covariance."""
    oracle, used = plain(stores, TRACTS), stores["revenue"].notna()
    values, free = dict(zip(result.names, result.values, strict=True)), np.array(result.status) == "estimated"

    def residuals(x):
        moved = dict(zip(np.array(result.names)[free], x, strict=True))
        return np.log(oracle.revenues(values | moved) / stores["revenue"])[used].to_numpy()

    x = np.array(result.values)[free]
    return residuals(x), numerical_jacobian(residuals, x), np.array(result.covariance)[np.ix_(free, free)]


def dense_conley(jacobian, residuals, places, cutoff, unit="mi"):
    (n, k), weights = jacobian.shape, np.maximum(1 - haversine(places, places, unit) / cutoff, 0)
    influence = np.linalg.pinv(jacobian) * residuals
    return influence @ weights @ influence.T * n / (n - k)


def assert_same_covariance(found, expected, tolerance):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, atol=tolerance)


def regression(seed, n=60, k=3):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(n, k)) * 10.0 ** rng.integers(-2, 3, k)
    places = pd.DataFrame(
        {"lat": rng.uniform(60, 61, n), "lon": (rng.uniform(179, 181, n) + 180) % 360 - 180}
    )
    return design, OLS(rng.normal(size=n), design), places, inference.inverse(design.T @ design)


@given(st.integers(0, 10**6), st.integers(4, 60), st.floats(0.5, 25), st.integers(1, 70))
def test_sandwiches_equal_dense_ones_in_chunks_of_any_size(seed, n_clusters, cutoff, rows):
    design, model, places, bread = regression(seed)
    residuals, cluster = model.fit().resid, np.random.default_rng(seed).permutation(60) % n_clusters
    scores = inference.Scores(design, residuals)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inference, "_ROWS", rows)
        patch.setattr(inference, "_PAIRS", 3 * rows)
        robust, clustered = inference.robust(bread, scores), inference.clustered(bread, scores, cluster)
        spatial = inference.conley(bread, scores, unit_vectors(places), cutoff, "km")
    assert_same_covariance(robust, model.fit(cov_type="HC1").cov_params(), 1e-9)
    theirs = model.fit(cov_type="cluster", cov_kwds={"groups": cluster})
    assert_same_covariance(clustered, theirs.cov_params(), 1e-9)
    assert_same_covariance(spatial.covariance, dense_conley(design, residuals, places, cutoff, "km"), 1e-8)


def test_a_negative_variance_is_repaired_whatever_the_units():
    # On a square grid, Bartlett's weights have negative eigenvalues. The first score is such an eigenvector.
    north, east = np.indices((14, 14)).reshape(2, -1) / 69.09
    places = pd.DataFrame({"lat": north, "lon": east})
    values, vectors = np.linalg.eigh(np.maximum(1 - haversine(places, places) / 1.42, 0))
    assert values[0] < -0.01
    scores = np.c_[vectors[:, 0], vectors[:, 0] + vectors[:, -1]]
    raw = scores.T @ (vectors * values) @ vectors.T @ scores * 196 / 194
    plainly, rescaled = (
        inference.conley(
            np.diag(units**-2), inference.Scores(scores * units), unit_vectors(places), 1.42, "mi"
        )
        for units in (np.ones(2), np.array([1e4, 1e-3]))
    )
    values, vectors = np.linalg.eigh(raw)
    np.testing.assert_allclose(plainly.covariance, (vectors * np.maximum(values, 0)) @ vectors.T, atol=1e-8)
    assert plainly.repaired > 1
    assert_same_covariance(rescaled.covariance * np.outer([1e4, 1e-3], [1e4, 1e-3]), plainly.covariance, 1e-6)


def test_no_sandwich_copies_the_scores():
    rng, n = np.random.default_rng(0), 40_000
    matrix, columns = np.asfortranarray(rng.random((n, 61))), np.arange(61) > 0
    points = unit_vectors(pd.DataFrame({"lat": np.linspace(0, 60, n), "lon": 0.0}))
    scores, bread = inference.Scores(matrix, rng.normal(size=n), columns), np.eye(60)
    tracemalloc.start()
    inference.robust(bread, scores)
    for cluster in (np.arange(n) % 2, np.arange(n)):
        inference.clustered(bread, scores, cluster)
    inference.conley(bread, scores, points, 0.3, "mi")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 2


def test_clustered_errors_equal_statsmodels_with_stores_left_out_and_a_bound():
    noise = np.random.default_rng(0).lognormal(0, 0.02, len(STORES))
    stores = STORES.assign(revenue=plain(STORES, TRACTS).revenues(TRUTH | {"mu[club]": 1.4}) * noise)
    stores.loc[::9, ["revenue", "county"]] = None
    result = fit(stores, std_errors="clustered", cluster="County", fixed={"log(size)": 0.5})
    assert "on bound" in result.status
    residuals, jacobian, found = linearised(result, stores)
    groups = pd.factorize(stores["county"].dropna())[0]
    expected = OLS(residuals, jacobian).fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert_same_covariance(found, expected.cov_params(), 1e-4)
    assert result.n_clusters == 37
    assert "errors_reliable" not in result.warnings


@pytest.mark.parametrize("unit", ["mi", "km"])
def test_conley_errors_equal_the_dense_formula(unit):
    stores = STORES.assign(revenue=STORES["revenue"].mask(STORES.index % 9 == 0))
    result = fit(stores, unit, std_errors="conley", cutoff=7)
    residuals, jacobian, found = linearised(result, stores)
    expected = dense_conley(jacobian, residuals, stores.dropna(subset="revenue"), 7, unit)
    assert_same_covariance(found, expected, 1e-4)
    assert "errors_reliable" not in result.warnings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"std_errors": "clustered", "cluster": "chain"}, "only 4 clusters"),
        ({"std_errors": "clustered", "cluster": "lopsided"}, "so unequal"),
        ({"std_errors": "clustered", "cluster": "d_together"}, "one cluster each.*chain\\[D\\]"),
        ({"std_errors": "conley", "cutoff": 500}, "so much of the map"),
        ({"std_errors": "conley", "cutoff": 0.001}, "in effect the robust ones"),
        ({"std_errors": "classical", "error": "additive"}, "prefer"),
    ],
)
def test_doubtful_errors_carry_a_warning(settings, words):
    stores = STORES.assign(
        lopsided=np.minimum(STORES.index, 40), d_together=STORES["store_id"].mask(STORES["chain"] == "D", "D")
    )
    assert pd.Series(fit(stores, **settings).warnings["errors_reliable"]).str.contains(words).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"std_errors": "clustered"}, "needs a store column"),
        ({"std_errors": "conley"}, "needs the distance"),
        ({"cluster": "county"}, "cluster is read only with"),
        ({"std_errors": "clustered", "cluster": "county", "cutoff": 3}, "cutoff is read only with"),
        ({"std_errors": "clustered", "cluster": "cuonty"}, 'Did you mean "county"'),
        ({"std_errors": "clustered", "cluster": "state"}, "gives one cluster"),
        (
            {"std_errors": "clustered", "cluster": "checkouts"},
            "store s002 and 59 other stores: checkouts is blank",
        ),
        ({"std_errors": "clustered", "cluster": "spaces"}, "store s005: spaces is blank"),
    ],
)
def test_impossible_errors_are_refused(settings, words):
    stores = STORES.assign(state="IA", spaces=STORES["county"].mask(STORES.index == 5, " "))
    with pytest.raises(InputError, match=words):
        fit(stores, **settings)


def test_shared_noise_has_its_stated_correlation():
    exact, noisy = (simulate_market(1500, noise=0, shared_noise=size).stores for size in (0, 0.2))
    error = np.log(noisy["revenue"] / exact["revenue"]).to_numpy() / 0.2
    miles, gap = haversine(exact, exact), (error[:, None] - error) ** 2 / 2
    for low, high in ((0.1, 1), (2, 4), (15, 60)):
        band = (low < miles) & (miles < high)
        assert gap[band].mean() == pytest.approx(1 - np.exp(-((miles[band] / 5) ** 2)).mean(), rel=0.35)
