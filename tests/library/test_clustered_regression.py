"""Absorbed fixed effects and clustered errors, against explicit dummies."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg

from tradearea.errors import InputError
from tradearea.estimation.price_regressions import effects, warnings
from tradearea.estimation.price_regressions.clustered import regress
from tradearea.estimation.price_regressions.effects import FixedEffects
from tradearea.estimation.price_regressions.specifications import in_season


def numbered(values):
    return pd.factorize(values)[0]


def dummies(codes):
    return np.hstack([np.eye(each.max() + 1)[each] for each in codes])


def panel(seed, n=300):
    rng = np.random.default_rng(seed)
    chain, county, month = rng.geometric(0.2, n) % 12, rng.integers(15, size=n), rng.integers(4, size=n)
    codes = [numbered(chain * 4 + month), numbered(county), numbered(county // 4 * 4 + month)]
    return rng, codes, numbered(chain)


@pytest.mark.parametrize("sparse_cost", [0, 50, 1e9])
def test_residuals_and_rank_are_those_of_the_dummies(sparse_cost, monkeypatch):
    monkeypatch.setattr(effects, "_SPARSE_COST", sparse_cost)
    monkeypatch.setattr(effects, "_CELLS", 200)
    for seed in range(25):
        # Sparse enough to fall into pieces, with singletons.
        rng = np.random.default_rng(seed)
        n = rng.integers(1, 90)
        codes = [numbered(rng.integers(rng.integers(1, 50), size=n)) for _ in range(1 + seed % 3)]
        values, basis, absorbed = rng.normal(size=n), linalg.orth(dummies(codes)), FixedEffects(codes)
        left, is_accurate = absorbed.remove(values)
        assert absorbed.rank == basis.shape[1]
        assert is_accurate
        np.testing.assert_allclose(left, values - basis @ (basis.T @ values), atol=1e-11)


def test_a_long_thin_chain_of_effects_is_absorbed_exactly():
    # Alternating projections would need about a million sweeps here.
    rows = np.repeat(np.arange(1200), 2)
    first, second = rows // 2, (rows + 1) // 2
    rng = np.random.default_rng(0)
    x = {"sum": np.sqrt(first) + np.sin(second), "noise": rng.normal(size=len(rows))}
    found = regress(rng.normal(size=len(rows)), x, [first, second], first % 30)
    assert list(found.coefficients["status"]) == ["absorbed", "estimated"]
    assert found.statistics["n_effects"] == 1200


@pytest.mark.parametrize("seed", range(3))
def test_estimates_errors_and_intervals_equal_statsmodels(seed):
    rng, codes, chain = panel(seed)
    x = rng.normal(size=(2, 300)) + 0.1 * codes[1]
    y = x[0] - 0.3 * x[1] + np.sin(codes[0]) + rng.normal(size=300) * (1 + chain % 3)
    found = regress(y, {"a": x[0], "b": x[1]}, codes, chain)
    design = np.column_stack([x.T, linalg.orth(dummies(codes))])
    expected = sm.OLS(y, design).fit(cov_type="cluster", cov_kwds={"groups": chain}, use_t=True)
    np.testing.assert_allclose(
        found.coefficients[["estimate", "std_error", "p_value", "low", "high"]],
        np.column_stack([expected.params, expected.bse, expected.pvalues, expected.conf_int()])[:2],
        rtol=1e-8,
    )
    assert found.statistics["r2"] == pytest.approx(1 - expected.ssr / (300 * y.var()))

    lighter = regress(y, {"a": x[0], "b": x[1]}, codes, chain, count_nested_effects=False)
    k = 2 + np.linalg.matrix_rank(dummies(codes[1:]))
    scale = np.sqrt((300 - design.shape[1]) / (300 - k))
    np.testing.assert_allclose(lighter.coefficients["std_error"], scale * expected.bse[:2], rtol=1e-8)


def test_regressors_without_variation_of_their_own_are_named_and_leave_the_rest_alone():
    rng, codes, chain = panel(0)
    free, twin, y = rng.normal(size=(3, 300))
    of_effects = 1e6 + np.sin(codes[0]) + np.cos(codes[1])
    x = {
        "free": 1e-9 * free,
        "absorbed": of_effects,
        "twin": twin,
        "other twin": 3 * twin + of_effects,
        "constant": np.where(chain % 2, 0.1 + 0.2, 0.3),
    }
    found = regress(y, x, codes, chain).coefficients
    assert list(found["status"]) == ["estimated", "absorbed", "collinear", "collinear", "constant"]
    assert found.iloc[1:][["estimate", "std_error", "low", "high", "p_value"]].isna().all(axis=None)
    alone = regress(y, {"free": x["free"], "twin": twin}, codes, chain).coefficients
    for figure in ("estimate", "std_error"):
        assert found.loc["free", figure] == pytest.approx(alone.loc["free", figure], rel=1e-7)


def test_a_regressor_that_barely_survives_is_estimated():
    rng, codes, chain = panel(1)
    x = np.sin(codes[0]) + 1e-4 * rng.normal(size=300)
    found = regress(2 * x + np.cos(codes[2]), {"x": x}, codes, chain).coefficients.loc["x"]
    assert found["estimate"] == pytest.approx(2)
    assert 1e-9 < found["variance_left"] < 1e-7


def test_a_slope_that_one_cluster_identifies_has_no_error():
    rng, codes, chain = panel(2)
    x, y = rng.normal(size=300) * (chain == 0), rng.normal(size=300)
    found = regress(y, {"x": x}, codes[:1], chain).coefficients.loc["x"]
    assert found["status"] == "estimated"
    assert found["effective_clusters"] == pytest.approx(1)
    assert np.isnan(found["std_error"])


def test_an_inaccurate_solve_says_so_and_gives_no_number(monkeypatch):
    monkeypatch.setattr(effects, "_PIVOT", 0.8)
    rng, codes, chain = panel(0)
    found = regress(rng.normal(size=300), {"x": rng.normal(size=300)}, codes, chain)
    assert not found.statistics["converged"]
    assert found.coefficients["estimate"].isna().all()
    results = found.coefficients.reset_index().assign(category="tuna", regression="chains", n_clusters=12)
    found = {}
    warnings.review(results, found.setdefault)
    assert "could not be removed accurately" in found["converged"]


def test_too_many_effects_are_refused(monkeypatch):
    monkeypatch.setattr(effects, "_MOST_DENSE", 3)
    with pytest.raises(InputError, match="larger areas"):
        FixedEffects(panel(0)[1])


def test_seasons_are_inclusive_and_can_recur_over_the_new_year():
    weeks = pd.Series(pd.to_datetime(["2015-10-26", "2015-11-02", "2016-02-29", "2016-03-07"]))
    assert list(in_season(weeks, [("11-01", "02-28")])) == [False, True, True, False]
    assert list(in_season(weeks, [("2015-10-26", "2015-11-02"), ("03-07", "03-07")])) == [1, 1, 0, 1]
