"""The simulated panel, run as the demo runs it, against its truth.csv."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from studies import Study

from tradearea.assets.store_choice.demo import panel_files
from tradearea.estimation.store_choice.simulation.panel import simulate_panel
from tradearea.study.folder import write_new_study

SIZE = {"n_households": 300, "n_weeks": 39, "n_tracts": 200}
BASE, NO_SALMON = "Alder Market", "Dime Saver"


@pytest.fixture(scope="module")
def panel():
    return simulate_panel(**SIZE)


@pytest.fixture(scope="module")
def demo(panel, tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("panel"))
    write_new_study(study.folder, panel_files(panel))
    study.run()
    return study


def true_log_prices(demo, cells):
    truth = pd.read_csv(demo.folder / "truth.csv").set_index(["segment", "parameter"])["value"].to_dict()
    level, drift = (
        np.array([truth[cell.category, f"{name}[{cell.chain}]"] for cell in cells.itertuples()])
        for name in ("level", "drift")
    )
    return np.log(level) + drift * (cells["period"] - cells["period"].min()).dt.days / 365.25


# The chains' true levels span 0.4. The hedonic index has only the noise of promotions. The two-stage index also
# ignores regions (0.025 apart at most), and the scanner index also the mix of packs sold.
@pytest.mark.parametrize(("name", "tolerance"), [("hedonic", 0.03), ("two_stage", 0.05), ("scanner", 0.05)])
def test_an_index_recovers_the_gaps_between_chains(demo, name, tolerance):
    cells = demo.sql(f"from price_indices where name = '{name}' and value is not null")
    found = cells["value"] if name == "scanner" else np.log(cells["value"])
    cells = cells.assign(found=found, true=true_log_prices(demo, cells))
    if name == "scanner":
        # This index does not hold the basket fixed.
        cells = cells[(cells["chain"] != NO_SALMON) | (cells["category"] != "Meat and fish")]
    means = cells.groupby(["chain", "category"])[["found", "true"]].mean()
    gaps = means - means.loc[BASE]
    # The two-stage index drops salmon everywhere, and the hedonic index does without it at one chain.
    assert len(gaps) == (35 if name == "scanner" else 36)
    assert np.ptp(gaps["true"]) > 0.35
    assert_allclose(gaps["found"], gaps["true"], atol=tolerance)


def test_only_the_returns_and_unknown_products_are_set_aside(demo, panel):
    lines = panel.purchases
    bad = (lines["quantity"] < 0) | ~lines["product_id"].isin(panel.products["product_id"])
    assert demo.value("select count(*) from set_aside") == bad.sum() > 0
    assert demo.value("select count(*) from purchases") == (~bad).sum()
    assert demo.value("select count(*) from purchases where store_id is null") > 0


def test_no_one_shops_at_a_store_that_is_shut(panel):
    visits = panel.purchases.merge(panel.stores, on="store_id")
    assert visits["opened"].notna().any() and visits["closed"].notna().any()
    assert not ((visits["date"] < visits["opened"]) | (visits["date"] >= visits["closed"])).any()


def test_the_same_seed_gives_the_same_panel(panel):
    assert simulate_panel(**SIZE).purchases.equals(panel.purchases)


def test_the_report_names_the_cheapest_and_dearest_chains(demo):
    text = (demo.folder / "report.html").read_text("utf-8")
    assert text.count("Dime Saver is the cheapest") == text.count("Cedar Fresh the dearest") == 3


def test_the_store_choice_estimates_are_near_the_truth(demo):
    truth = pd.read_csv(demo.folder / "truth.csv")
    both = demo.sql("from estimates").merge(truth, on=["model", "segment", "parameter"])
    assert len(both) == 3 * 8
    # With honest errors, one of 24 is beyond 3.5 in about 1% of panels.
    assert (abs(both["estimate"] - both["value"]) < 3.5 * both["std_error"]).all()
    sharp = both[both["parameter"].isin(["distance", "gamma", "sigma", "mu"])]
    assert_allclose(sharp["estimate"], sharp["value"], rtol=0.15)


def test_the_merger_raises_the_parties_prices_from_believable_margins(demo):
    elasticities = demo.sql("from demand_elasticities where household_type = '(all)'")["price_elasticity"]
    assert len(elasticities) == 12 and elasticities.between(-7, -3).all()
    assert demo.value("select min(cost) from chain_margins") > 0
    [merger] = demo.sql("from merger_simulations").itertuples()
    assert merger.converged and merger.fit_converged
    assert merger.party_price_change > merger.price_change > 0
    assert merger.welfare_low < merger.welfare_high < 0


def test_the_tracts_households_are_of_the_panels_types_and_sizes(panel):
    counts = panel.tract_households.groupby("household_type")["households"].sum()
    shares = panel.households["household_type"].value_counts(normalize=True)
    # Three standard errors of a share among 300 households.
    assert_allclose(shares[counts.index], counts / counts.sum(), atol=0.09)
    assert 2 < panel.tracts["population"].sum() / counts.sum() < 3
