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

[mergers.deal]
parties = ["Alder", "Both"]
savings = 0.01

[mergers.hurried]
parties = ["Alder", "Both"]
max_evaluations = 1
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    study, panel = Study(tmp_path_factory.mktemp("margins")), simulate_category_panel(300, 8, 5, 3, 4)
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
    assert all("borrowed parameters" in heading.split("</h4>")[0] for heading in section.split("<h4>")[1:])
    assert 'id="price_effects"' not in page
