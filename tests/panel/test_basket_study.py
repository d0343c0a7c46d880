"""A small copy of the loss-leader demo, from its files to the report."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from manual import blocks
from numpy.testing import assert_allclose, assert_array_equal
from studies import Study

from tradearea.assets.basket.demo import loss_leader_files
from tradearea.assets.basket.fitted import read_fit
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.pricing.demand import by_price
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.basket.simulation.panel import simulate_basket_panel
from tradearea.estimation.price_regressions.simulation import simulate_scanner
from tradearea.study.folder import write_new_study
from tradearea.study.loading import load_study
from tradearea.warehouse.connection import reading
from tradearea.warehouse.steps import Listener
from tradearea.warehouse.tables import Tables


@pytest.fixture(scope="module")
def panel():
    return simulate_basket_panel(households=50, weeks=52)


@pytest.fixture(scope="module")
def demo(panel, tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("loss-leader"))
    write_new_study(
        study.folder, loss_leader_files(panel, simulate_scanner(n_stores=48, n_chains=12, n_weeks=16))
    )
    study.edit("ban_draws = 39", "ban_draws = 0")
    return study, study.run()


@pytest.fixture(scope="module")
def fitted(demo):
    with reading(demo[0].folder) as db:
        return read_fit(Tables(db, None, None, Listener(), {}), load_study(demo[0].folder), "baskets")


def test_purchase_lines_give_back_the_baskets_that_made_them(panel, fitted):
    for name in ("households", "products", "chains", "household", "week", "units", "unlisted", "unlisted_at"):
        assert_array_equal(getattr(fitted.sample, name), getattr(panel.sample, name))
    assert_allclose(fitted.sample.price, panel.sample.price)
    assert_allclose(fitted.sample.distance, panel.sample.distance)


def test_the_study_recovers_the_truth_and_shows_the_bias(demo):
    truth = pd.read_csv(demo[0].folder / "truth.csv").drop(columns="segment")
    found = demo[0].sql("from estimates where converged").merge(truth).set_index(["model", "parameter"])
    errors = (found["estimate"] - found["value"]) / found["std_error"]
    assert len(errors["baskets"]) == 17
    assert (errors["baskets"].abs() < 4).all()
    # Milk that is bought at half of the stops is worth log 2 at each, which a model without it takes off the cost.
    costs = found["estimate"].xs("shopping_cost", level="parameter")
    assert costs["baskets"] - costs["uncorrected"] == pytest.approx(np.log(2), abs=0.2)


def test_households_own_estimates_follow_their_tastes(panel, demo):
    own = demo[0].sql("from basket_households order by household_id")
    assert set(own["model"]) == {"baskets"}
    assert np.corrcoef(own["posterior_alpha"], panel.tastes.alpha[:, 0])[0, 1] > 0.9


def test_predicted_sales_add_up_to_those_observed_as_they_must_at_the_maximum(demo):
    totals = demo[0].sql(
        "select sum(n_household_weeks * observed) as observed, sum(n_household_weeks * predicted) as predicted, "
        "any_value(units) as units from basket_fit join basket_pairs using (model, product_id, chain) "
        "group by model, product_id, chain"
    )
    assert_allclose(totals["observed"], totals["units"])
    assert_allclose(totals["predicted"], totals["units"], rtol=1e-3)


def test_predictions_by_price_match_simulated_choices_of_several_units(panel):
    options, rows = Options(correction="none", max_units=2), np.repeat(np.arange(50 * 52), 10)
    weeks = {name: getattr(panel.sample, name)[rows] for name in ("household", "week", "units", "unlisted")}
    rng = np.random.default_rng(0)
    truth = replace(panel.parameters, xi=panel.parameters.xi[:-1])
    sample = choose_baskets(replace(panel.sample, **weeks), truth, options, panel.tastes, rng)
    found = by_price(sample, options, truth, panel.tastes)
    # The variance of a count from 0 to 2 is at most twice its mean.
    error = np.sqrt(2 * found["predicted"] / found["n_household_weeks"])
    assert ((found["observed"] - found["predicted"]).abs() < 4 * error).all()
    assert (found.groupby(["product_id", "chain"])["price"].diff().dropna() > 0).all()


def test_every_part_is_printed_and_reported(demo):
    study, result = demo
    for text in (
        "The cost of a stop, on model baskets",
        "A ban on selling below cost",
        "Price regressions bans",
    ):
        assert text in result.out
    report = (study.folder / "report.html").read_text("utf-8")
    for text in (
        "The cost of a stop",
        "basket-tastes",
        "Packs bought in 100",
        "Florez-Acosta",
        "tau for each mile",
    ):
        assert text in report
    assert study.value("select count(*) from estimate_history where model = 'baskets'") == 17


def test_the_manuals_example_runs_and_a_fit_cut_short_says_so(demo, tmp_path):
    study = demo[0].copy(tmp_path / "study")
    study.set(blocks("basket", "toml")[0] + "max_iterations = 2")
    result = study.run()
    assert "Model baskets (basket): DID NOT CONVERGE" in result.out
    assert re.search("The cost of a stop.*DID NOT CONVERGE", result.out)
    assert "set  balanced = true" in result.err
    for table in ("fits", "estimates", "basket_households", "basket_fit"):
        assert not study.value(f"select bool_or(converged) from {table}")
    report = (study.folder / "report.html").read_text("utf-8")
    for section in ("findings", "household_estimates", "basket"):
        assert "did not converge" in report.split(f'id="{section}"')[1].split("</section>")[0]
