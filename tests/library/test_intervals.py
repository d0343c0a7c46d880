import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_model import numerical_jacobian
from scipy.optimize import lsq_linear
from small_market import SETTINGS, TRUTH, plain, small_market

import tradearea
from tradearea.errors import InputError
from tradearea.estimation.core import draws
from tradearea.estimation.core.draws import Tails, draw_within
from tradearea.estimation.revenue.parameter_draws import draw_parameters
from tradearea.estimation.revenue.results import Fitted
from tradearea.study.revenue import RevenueModel

pytestmark = pytest.mark.filterwarnings("ignore:The data say little")
COVARIANCE = np.array([[1.0, 0.16, -0.5], [0.16, 0.04, -0.05], [-0.5, -0.05, 4.0]])
FAR = np.full(3, np.inf)


@pytest.fixture(scope="module")
def market():
    return small_market(n_stores=60, n_tracts=90)


@pytest.fixture(scope="module")
def fit(market):
    return tradearea.fit(*market, **SETTINGS)


def test_draws_have_the_covariance():
    drawn = draw_within(np.arange(3.0), COVARIANCE, -FAR, FAR, 40_000, 0)
    scale = np.sqrt(np.diag(COVARIANCE))
    assert np.abs((drawn.mean(axis=0) - np.arange(3)) / scale).max() < 0.02
    assert np.abs((np.cov(drawn.T) - COVARIANCE) / np.outer(scale, scale)).max() < 0.03


def test_a_draw_beyond_a_bound_moves_to_the_nearest_point_inside():
    lower, upper = np.array([-np.inf, -0.1, -1]), np.array([np.inf, 0.0, np.inf])
    free, held = (
        draw_within(np.zeros(3), COVARIANCE, *ends, 40, 1) for ends in ((-FAR, FAR), (lower, upper))
    )
    whiten = np.linalg.inv(np.linalg.cholesky(COVARIANCE))
    nearest = [lsq_linear(whiten, whiten @ each, (lower, upper), method="bvls").x for each in free]
    assert (free != held).any()
    np.testing.assert_allclose(held, nearest, atol=1e-9)


def test_a_singular_covariance_keeps_its_ties_at_a_bound():
    covariance = np.outer([1, 2, 0], [1, 2, 0]).astype(float)
    drawn = draw_within(np.array([0, 0, 7.0]), covariance, -FAR, np.array([0.5, 9, 9]), 50, 0)
    assert drawn[:, 0].max() == pytest.approx(0.5)
    np.testing.assert_allclose(drawn[:, 1], 2 * drawn[:, 0], atol=1e-6)
    assert (drawn[:, 2] == 7).all()


@given(st.integers(39, 120), st.floats(0.05, 0.95), st.integers(1, 50))
def test_tails_give_the_quantiles_of_all_the_draws(n, level, step):
    values, tails = np.random.default_rng(n).normal(size=(n, 3)), Tails(3, n, level)
    for first in range(0, n, step):
        tails.add(list(values[first : first + step]))
    wanted = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    np.testing.assert_allclose(tails.ends(), wanted, atol=1e-12)


def test_draws_that_fail_leave_no_interval():
    tails = Tails(1, 39, 0.95)
    tails.add([np.array([np.nan])] + [np.ones(1)] * 38)
    assert np.isnan(tails.ends()).all()


def test_intervals_are_those_of_a_fresh_screen_at_every_draw(fit, monkeypatch):
    parties = ["A", "B", "D"]
    monkeypatch.setattr(draws, "_BYTES_AT_ONCE", 1)
    deal = {
        "guidelines": "us-2010",
        "margin": 0.2,
        "thresholds": {"presumed_guppi": 0.04, "presumed_hhi": 6000},
    }
    found, fitted = fit.intervals(parties, draws=19, level=0.8, seed=3, **deal), fit._fitted
    tables = {"chains": [], "tracts": [], "stores": []}
    for values in draw_parameters(fitted, 19, 3).values:
        moved = Fitted(fitted.estimate.model_copy(update={"values": values.tolist()}), fitted.demand)
        other = type(fit)(moved, fit._data, fit.set_aside, fit._workers)
        screen = other.merger(parties, **deal)
        chains = found.chains[["from_chain", "to_chain"]].merge(other.diversion(), how="left")
        for name, table in zip(tables, (chains, screen.tracts, screen.stores), strict=True):
            tables[name].append(table)
    for name, columns in (("chains", "diversion"), ("tracts", "delta"), ("stores", "delta diversion guppi")):
        ours = getattr(found, name)
        for column in columns.split():
            ordered = np.sort([table[column] for table in tables[name]], axis=0)
            np.testing.assert_allclose(
                ours[[f"{column}_lower", f"{column}_upper"]].T, ordered[[1, -2]], atol=1e-8
            )
        if name != "chains":
            verdicts = np.array([table["verdict"] for table in tables[name]])
            np.testing.assert_allclose(ours["chance_presumed"], (verdicts == "presumed").mean(axis=0))
            np.testing.assert_allclose(ours["chance_flagged"], (verdicts != "no_concern").mean(axis=0))
    assert found.tracts["chance_presumed"].between(0.01, 0.99).any()


def test_with_little_noise_the_width_is_the_delta_methods():
    stores, tracts = small_market(noise=0.002, n_stores=60, n_tracts=90)
    fit, model = tradearea.fit(stores, tracts, **SETTINGS), plain(stores, tracts)

    def to_outside(values):
        at = dict(zip(fit.estimates.index, values, strict=True))
        gain = model.revenues(at | {"chain[A]": at["chain[A]"] + 1e-4}) - model.revenues(at)
        return np.array([gain.sum() / gain[stores["chain"] == "A"].sum()])

    [slope] = numerical_jacobian(to_outside, fit.estimates["estimate"].to_numpy(), 1e-4)
    row = (
        fit.intervals(draws=999, level=0.6827)
        .chains.set_index(["from_chain", "to_chain"])
        .loc["A", "(outside)"]
    )
    assert row["diversion"] == pytest.approx(to_outside(fit.estimates["estimate"])[0], rel=1e-3)
    error = np.sqrt(slope @ fit.covariance.to_numpy() @ slope)
    assert (row["diversion_upper"] - row["diversion_lower"]) / 2 == pytest.approx(error, rel=0.1)


def test_the_seed_alone_fixes_the_result_and_largest_only_drops_rows(fit):
    one, few = fit.intervals(draws=39).owners, fit.intervals(draws=39, largest=2).owners
    assert len(few) == 4
    pd.testing.assert_frame_equal(few, few[["from_owner", "to_owner"]].merge(one))
    assert not one.equals(fit.intervals(draws=39, seed=1).owners)


@pytest.mark.filterwarnings("ignore:On a bound")
def test_a_fixed_parameter_stays_and_one_on_a_bound_moves(market):
    stores, tracts = market
    revenue = plain(stores, tracts).revenues(TRUTH | {"mu[club]": 1.3}) * np.random.default_rng(0).lognormal(
        0, 0.02, 60
    )
    fit = tradearea.fit(stores.assign(revenue=revenue), tracts, **SETTINGS, fixed={"alpha": 0.15})
    assert fit.estimates["status"]["mu[club]"] == "on bound"
    drawn = pd.DataFrame(draw_parameters(fit._fitted, 200, 0).values, columns=fit.estimates.index)
    assert (drawn["alpha"] == 0.15).all()
    assert drawn["mu[club]"].max() <= 1
    assert 0.3 < (drawn["mu[club]"] < 1 - 1e-9).mean() < 0.7


def test_an_unidentified_parameter_is_held_with_a_warning(fit):
    result, covariance = fit._fitted.estimate, fit.covariance.to_numpy(copy=True)
    covariance[0, :] = covariance[:, 0] = np.nan
    lost = {"covariance": covariance.tolist(), "status": ["not identified", *result.status[1:]]}
    drawn = draw_parameters(Fitted(result.model_copy(update=lost), fit._fitted.demand), 9, 0)
    assert (drawn.values[:, 0] == result.values[0]).all()
    assert "too narrow for any figure that depends on them: distance" in " ".join(drawn.warnings)


def test_refusals(fit, market):
    with pytest.raises(InputError, match="nothing to draw intervals from"):
        tradearea.fit(*market, **SETTINGS, fixed=TRUTH).intervals()
    for settings, message in (
        ({"draws": 38}, "at least 39 draws"),
        ({"drawz": 50}, 'Did you mean "draws"'),
        ({"margin": 0.2}, "parties must name two or more owners"),
        ({"seed": -1}, "whole number"),
    ):
        with pytest.raises(InputError, match=message):
            fit.intervals(**settings)


def test_true_and_false_turn_intervals_on_and_off():
    assert RevenueModel(utility="distance", intervals=True).intervals.level == 0.95
    assert RevenueModel(utility="distance", intervals=False).intervals is None
