"""A study with periods, matching and backtests, from its files to its report."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from studies import BASELINE, INPUTS, Study

import tradearea

MARKET = tradearea.simulate_periods(400, n_periods=3, seed=3, turnover=0.08)
SETTINGS = f"""{INPUTS}{BASELINE}
periods = "all"
backtest = [{{ from = 2016, to = 2017 }}]
intervals = {{ draws = 39 }}

[models.logit]
utility = "distance + chain"
fixed = {{ alpha = 0.6 }}
period = 2016
backtest = {{ from = 2016, to = 2017 }}

[mergers.sound]
model = "baseline"
parties = ["Alder", "Birch"]

[mergers.shaky]
model = "logit"
parties = ["Alder", "Birch"]

[scenarios.shut]
model = "logit"
close = [{{ chain = "Cedar Fresh" }}]
"""
STORES = MARKET.stores.assign(chain=MARKET.stores["chain"].replace({"Dime Saver": "</script><b>Dime"}))


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    stores = STORES[STORES["period"] < 2018]
    study = Study.create(tmp_path_factory.mktemp("periods"), SETTINGS, stores=stores, tracts=MARKET.tracts)
    return study, study.run()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_tables_agree_with_python(ran):
    study, _ = ran
    fit = tradearea.fit(STORES[STORES["period"] < 2018], MARKET.tracts, **MARKET.settings)
    stored = study.sql("from estimates where model = 'baseline' order by position")
    assert_allclose(stored[["estimate", "std_error"]], fit.estimates[["estimate", "std_error"]], rtol=1e-5)
    slopes = study.sql("from backtests where model = 'baseline' order by entrants")["slope"]
    assert_allclose(slopes, fit.backtest(2016, 2017).scores["slope"], rtol=1e-5)
    sold = study.sql(
        "select sum(revenue) as flows, any_value(target) as target, any_value(predicted) as predicted "
        "from flows join store_effects using (model, store_id) join store_fit using (model, store_id) "
        "where matched group by store_id"
    )
    assert_allclose(sold["flows"], sold["target"], rtol=1e-6)
    assert (sold["predicted"] / sold["target"]).std() > 0.05


def test_a_failed_backtest_marks_that_models_mergers_and_scenarios(ran):
    study, result = ran
    marked = {line.split(":")[0] for line in result.out.splitlines() if "FAILS ITS BACKTEST" in line}
    assert {"Merger shaky", "Scenario shut"} <= marked and "Merger sound" not in marked
    failed = study.sql("select step from checks where name = 'model_plausible' and not passed")
    assert set(failed["step"]) == {"mergers/shaky", "scenarios/shut"}
    assert result.out.count("match_revenues = true") == 1


def test_the_report_plots_the_changes_and_gives_a_verdict(ran, opened):
    page = opened(ran[0])
    findings = page.inner_text("#findings")
    assert "Diversion can be trusted" in findings and "Diversion cannot be trusted" in findings
    largest = ran[0].value(
        "select store_id from backtest_events where event = 'opened' order by revenue desc"
    )
    assert largest in page.inner_text("#backtests")
    inked = "canvas => canvas.getContext('2d').getImageData(200, 50, 600, 400).data.some(value => value > 0)"
    assert page.locator(".backtest-chart .frame canvas").first.evaluate(inked)


def test_a_new_periods_file_refits_and_tracts_may_have_periods(ran, tmp_path):
    study = ran[0].copy(tmp_path / "study")
    study.save("stores_2018", STORES[STORES["period"] == 2018])
    years = [
        MARKET.tracts.assign(period=year, population=MARKET.tracts["population"] + year)
        for year in (2016, 2017, 2018)
    ]
    years[0].loc[0, "population"] = 0
    study.save("tracts", pd.concat(years))
    study.run()
    assert list(study.value("select periods from panel_fits")) == ["2016", "2017", "2018"]
    assert dict(study.sql("select distinct model, period from model_tracts").to_numpy()) == {
        "baseline": "2018",
        "logit": "2016",
    }
    assert study.value("select count(*) from tracts") == len(MARKET.tracts)
    assert set(study.sql("from set_aside")["period"]) == {"2016"}
    assert study.value("select count(*) from fit_history where model = 'baseline'") == 2
