"""Margins and a merger on a multi-category model, from a study's files to its report."""

import pytest
from studies import Study

from tradearea.assets.multi_category.demo import category_files
from tradearea.estimation.multi_category.simulation.panel import simulate_category_panel

MODEL = """
[models.shoppers]
kind = "multi_category"
categories = ["drink", "meat", "milk"]
parameters = "tsss-2017"
income_period = "week"
chain_groups = { "Big <two>" = ["Alder", "Birch"] }
margin_bounds = { "(all)" = [0.16, 0.52], milk = [0.2, 0.34] }
shopper_derivatives = "fixed_draws"
population_means = { household_size = 2.4 }
pricing_week = 2022-01-19

[mergers.deal]
parties = ["Alder", "Both"]
savings = 0.01

[mergers.hurried]
parties = ["Alder", "Both"]
max_evaluations = 1
"""


@pytest.fixture(scope="module")
def panel():
    return simulate_category_panel(300, 8, 5, 3, 4)


@pytest.fixture(scope="module")
def run(panel, tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("margins"))
    stores = panel.region.stores
    stores["owner"] = stores["chain"].replace({"Birch": "Both", "Cedar": "Both"})
    (study.folder / "data").mkdir()
    for name, text in category_files(panel).items():
        (study.folder / name).write_text(text)
    study.set(study.settings().split("[models.")[0] + MODEL)
    return study, study.run()


def test_margins_are_written_for_both_conducts(run):
    margins = (
        run[0].sql("from category_margins").pivot(index=["chain", "category"], columns="conduct")["margin"]
    )
    assert margins.shape == (12, 2)
    assert 0 < margins["supermarket"].mean() < margins["independent"].mean()
    assert run[0].value("select mean_margin from category_pricing") == pytest.approx(
        margins["supermarket"].mean()
    )


def test_margins_and_mergers_are_at_the_prices_of_the_chosen_week(panel, run):
    for query in (
        "select price from category_margins where conduct = 'supermarket'",
        "select price_before from category_prices where merger = 'deal'",
    ):
        prices = run[0].sql(f"{query} order by chain, category").to_numpy().ravel()
        assert prices == pytest.approx(panel.region.price[2].ravel(), rel=1e-4)


def test_groups_and_bounds_are_reported_and_no_interval_means_no_verdict(run):
    study, result = run
    mean = study.value(
        "select avg(margin) from category_margins where conduct = 'supermarket' and chain in ('Alder', 'Birch')"
    )
    assert mean == pytest.approx(
        study.value(
            "select value from category_measures where chain = 'Big <two>' and category = '(all)' "
            "and measure = 'supermarket_margin' and statistic = 'mean'"
        )
    )
    tests = study.sql("from category_margin_tests")
    assert len(tests) == 12 and tests["rejected"].isna().all()
    assert "no interval" in result.out
    assert "Big &lt;two&gt;" in (study.folder / "report.html").read_text()


def test_the_samples_are_set_beside_the_panel_and_the_population(panel, run):
    found = run[0].sql("from category_samples where variable = 'household_size'").set_index("sample")
    size = panel.region.households.set_index("household_id")["household_size"]
    fitted = size[
        run[0].sql("select distinct household_id from sample_weeks where sample = 'estimation'")[
            "household_id"
        ]
    ]
    for name, values in (("panel", size), ("estimation", fitted)):
        assert found.loc[name, ["n", "mean", "std_dev"]].tolist() == pytest.approx(
            [len(values), values.mean(), values.std()]
        )
    assert found["mean"]["population"] == 2.4


def test_a_merger_takes_in_every_chain_of_its_parties(run):
    study, _ = run
    chains = study.sql(
        "select distinct chain from category_prices where merger = 'deal' and is_party order by 1"
    )
    assert list(chains["chain"]) == ["Alder", "Birch", "Cedar"]
    solved = study.sql("from category_equilibria order by merger nulls last")
    assert list(solved["converged"]) == [True, False, True]
    assert solved["party_price_change"][0] > solved["price_change"][0] > 0


def test_doubts_are_shown_with_the_numbers(run):
    study, result = run
    deal, hurried = result.out.split("Merger deal")[1].split("Merger hurried")
    assert "BORROWED" in deal
    assert "DID NOT CONVERGE" in hurried
    assert "DID NOT CONVERGE" not in deal
    assert "basket of 8 categories" in result.err
    page = (study.folder / "report.html").read_text()
    section = page.split('id="category_pricing"')[1].split("</section>")[0]
    assert section.count("No equilibrium was found") == 1
    assert (
        section.split("<h3>")[0].count("has borrowed parameters")
        == section.count("has borrowed parameters")
        > 0
    )
    assert 'id="price_effects"' not in page
