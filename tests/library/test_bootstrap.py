"""The bootstrap against the sandwich, and against refits that share no code with it."""

from dataclasses import replace

import h3
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from small_market import SETTINGS, plain, small_market

import tradearea
from tradearea import InputError
from tradearea.estimation.revenue import bootstrap as module

pytestmark = pytest.mark.filterwarnings("ignore:.*interval needs at least")


@pytest.fixture(scope="module")
def small():
    stores, tracts = small_market(n_stores=60, n_tracts=100, noise=0.03)
    return stores, tracts, tradearea.fit(stores, tracts, **SETTINGS)


@pytest.mark.parametrize("method", ["wild", "block"])
def test_a_draw_is_a_plain_refit_in_which_every_store_competes(small, method):
    stores, tracts, fit = small
    model, names, start = plain(stores, tracts), fit.estimates.index, fit.estimates["estimate"].to_numpy()

    def predicted(values):
        return np.log(model.revenues(dict(zip(names, values, strict=True))))

    cells, block = np.unique(
        [h3.latlng_to_cell(*place, 6) for place in stores[["lat", "lon"]].to_numpy()], return_inverse=True
    )
    random, target, counts = np.random.default_rng([5, module._STREAM, 2]), np.log(stores["revenue"]), 1
    if method == "block":
        counts = np.bincount(random.integers(len(cells), size=len(cells)), minlength=len(cells))[block]
    else:
        signs = random.choice([-1, 1], len(cells))[block]
        target = predicted(start) + signs * (target - predicted(start)) * np.sqrt(60 / (60 - len(names)))
    expected = least_squares(lambda x: np.repeat(np.asarray(predicted(x) - target), counts), start).x

    draws = fit.bootstrap(method, resolution=6, draws=2, seed=5).draws.query("draw == 2")
    errors = fit.estimates["std_error"].to_numpy()
    assert np.abs((expected - start) / errors).max() > 0.5
    assert np.abs((draws["estimate"] - expected) / errors).max() < 0.005


@pytest.mark.parametrize("settings", [{"method": "wild"}, {"method": "block", "resolution": 7}])
def test_with_independent_errors_it_agrees_with_the_sandwich(settings):
    market = tradearea.simulate_market(700, noise=0.05)
    fit = tradearea.fit(market.stores, market.tracts, **market.settings)
    result = fit.bootstrap(draws=100, level=0.9, **settings)
    # A standard deviation from 100 draws is itself uncertain by 7%.
    ratio = result.estimates["std_error"] / fit.estimates["std_error"]
    assert ratio.between(0.7, 1.4).all()
    assert ratio.mean() == pytest.approx(1, abs=0.15)
    values = result.draws["estimate"].to_numpy().reshape(100, -1)
    # The 5.05th from each end, since 100 draws cut the line into 101 equally likely parts.
    ordered = np.sort(values, axis=0)
    ends = 0.95 * ordered[[4, -5]] + 0.05 * ordered[[5, -6]]
    expected = np.c_[values.std(axis=0, ddof=1), ends.T]
    np.testing.assert_allclose(result.estimates[["std_error", "ci_lower", "ci_upper"]], expected, rtol=1e-9)


def test_a_draw_depends_on_the_seed_and_its_number_alone(small):
    stores, tracts, _ = small

    def draws(count, cores, stores=stores, seed=3):
        fit = tradearea.fit(stores, tracts, **SETTINGS, seed=seed, workers={"cores": cores})
        return fit.bootstrap(draws=count).draws.query("draw <= 3")

    first = draws(3, cores=1)
    for other in (draws(6, cores=2), draws(3, cores=7), draws(3, cores=2, stores=stores[::-1])):
        pd.testing.assert_frame_equal(other, first, check_exact=True)
    assert (draws(3, cores=1, seed=4)["estimate"] != first["estimate"]).all()


def test_a_chain_and_nest_that_a_resample_loses_are_counted():
    stores, tracts = small_market(noise=0.03)
    # Only two clubs have a revenue: s002 of chain C and s003 of chain D.
    stores.loc[~stores["standard"] & (stores.index > 3), "revenue"] = np.nan
    fit = tradearea.fit(stores, tracts, **SETTINGS)
    with pytest.warns(UserWarning, match=r"(no stores that determine|one block).*chain\[C\]") as caught:
        result = fit.bootstrap("block", resolution=7, draws=30)
    assert len(caught) == len(result.warnings) == 3
    assert "intervals are too narrow: chain[C], chain[D]." in result.warnings["enough_blocks"]
    status = result.draws.pivot(index="draw", columns="parameter", values="status")
    lost = status == "lost"
    assert lost["mu[club]"].any()
    assert (lost["mu[club]"] == (lost["chain[C]"] & lost["chain[D]"])).all()
    assert not lost[["chain[A]", "distance", "mu[grocery]", "alpha"]].any(axis=None)
    assert result.draws.query("status == 'lost'")["estimate"].isna().all()
    table = result.estimates
    assert (table["draws_used"] + table["draws_lost"] == result.statistics["draws_converged"]).all()
    assert table.loc["chain[C]", "draws_lost"] > 0


def test_too_few_draws_for_the_level_are_called_so(small):
    assert "needs at least 39 draws" in small[2].bootstrap(draws=8).warnings["enough_draws"]
    assert "needs at least 9 draws" in small[2].bootstrap(draws=8, level=0.8).warnings["enough_draws"]
    assert not small[2].bootstrap(draws=9, level=0.8).warnings


@pytest.mark.filterwarnings("ignore:.*(one block|no stores that determine)")
def test_a_column_of_0_and_1_is_watched_as_true_and_false_are():
    stores, tracts = small_market(noise=0.03)
    settings, lost = SETTINGS | {"utility": SETTINGS["utility"] + " + flagship"}, []
    for kind in (bool, int):
        fit = tradearea.fit(stores.assign(flagship=(stores.index == 5).astype(kind)), tracts, **settings)
        result = fit.bootstrap("block", resolution=7, draws=8)
        assert "too narrow: flagship." in result.warnings["enough_blocks"]
        lost.append(result.draws.query("status == 'lost'")[["draw", "parameter"]].to_numpy().tolist())
    assert lost[0] == lost[1] != []


def test_draws_that_do_not_converge_are_kept_counted_and_left_out_of_the_errors(small, monkeypatch):
    def every_third_fails(*arguments):
        calls.append(solution := minimise(*arguments))
        return replace(solution, converged=len(calls) % 3 > 0)

    calls, minimise = [], module.minimise
    fit = tradearea.fit(*small[:2], **SETTINGS, workers={"cores": 1})
    monkeypatch.setattr(module, "minimise", every_third_fails)
    with pytest.warns(UserWarning, match="2 of 6 bootstrap draws did not converge"):
        result = fit.bootstrap(draws=6)
    values = result.draws.query("parameter == 'distance'")
    assert values["converged"].tolist() == [True, True, False] * 2
    assert result.estimates.loc["distance", "std_error"] == pytest.approx(
        values["estimate"].iloc[[0, 1, 3, 4]].std()
    )


def test_what_cannot_be_bootstrapped_says_so(small):
    stores, tracts, fit = small
    with pytest.raises(InputError, match="one H3 cell"):
        fit.bootstrap("block", resolution=0)
    with pytest.warns(UserWarning, match=r"only \d+ blocks"):
        fit.bootstrap(resolution=4, draws=2)
    with pytest.raises(InputError, match="nothing to bootstrap"):
        tradearea.fit(stores, tracts, **SETTINGS, fixed=fit.estimates["estimate"].to_dict()).bootstrap()
    with pytest.warns(UserWarning, match="did not converge") as caught:
        result = tradearea.fit(stores, tracts, **SETTINGS, max_iterations=1).bootstrap()
    assert "made no draws" in str(caught[-1].message)
    assert result.draws.empty
    assert result.estimates["std_error"].isna().all()


def test_a_study_bootstraps_without_refitting_and_workers_change_nothing(study):
    study.add('bootstrap = { method = "block", draws = 8 }')
    assert "[models.baseline] The stores lie in only" in study.run().err
    assert (
        study.value(
            "select max(abs(b.std_error / d.spread - 1)) from bootstrap_estimates as b join "
            "(select parameter, stddev(estimate) as spread from bootstrap_draws where converged group by all) as d "
            "using (parameter)"
        )
        < 1e-9
    )
    assert "Standard error, bootstrap" in (study.folder / "report.html").read_text()
    study.add("[workers]\ncores = 1")
    assert "models/baseline/" not in study.run().err
    assert study.value("select count(*) from fit_history") == 1
