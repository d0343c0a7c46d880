"""A study of the market with a loss leader, from files to the report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from studies import Study

from tradearea.assets.basket.fitted import read_sample
from tradearea.estimation.basket.estimate import fit
from tradearea.estimation.basket.form import modelled
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.sample import listing_only
from tradearea.estimation.basket.simulation import loss_leader as market
from tradearea.estimation.core.simulated_region import locate
from tradearea.warehouse.connection import reading
from tradearea.warehouse.steps import Listener
from tradearea.warehouse.tables import Tables

COSTS = '[inputs.costs]\npath = "costs.csv"\n'
MODEL = """
[models.weekly]
kind = "basket"
products = ["salmon", "coffee", "detergent"]
chains = ["Crossroads", "Townline", "Pantry"]
correction = "rest_of_shop"
one_chain = true
time_effects = "none"
balanced = true
max_distance = 30
household_fit = false
fixed = { shopping_cost_sd = 0 }
equilibrium = true
ban_draws = 9
ban_level = 0.8
"""


def costs(*more):
    """Crossroads' own, and Townline's as those of every other chain."""
    rows = [
        (product, chain, market.COSTS[k, r])
        for k, product in enumerate(market.PRODUCTS)
        for r, chain in enumerate(["CROSSROADS", None])
    ]
    return pd.DataFrame([*rows, *more], columns=["product_id", "chain", "cost"])


HOMES = market.draw_homes(120, np.random.default_rng(0))
NAMES = [*market.PRODUCTS, "milk"]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    sample = modelled(market.simulate_market(HOMES, 26, np.random.default_rng(0))[0], market.OPTIONS)
    w, k, r = np.nonzero(sample.units)
    purchases = {
        "household_id": np.array(sample.households)[sample.household[w]],
        "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * sample.week[w], unit="D"),
        "store_id": r,
        "product_id": np.array(NAMES)[k],
        "quantity": 1,
        "spend": sample.price[sample.week[w], k, r] + (k == 3),
    }
    tables = {
        "stores": {"store_id": range(3), "chain": market.CHAINS, "owner": ["<Ames>", "Bell", "Cole"]}
        | locate(*market.STORES.T),
        "households": {"household_id": sample.households} | locate(*HOMES.T),
        "products": dict.fromkeys(("product_id", "product_group", "category"), NAMES),
        "purchases": purchases,
    }
    inputs = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in tables)
    frames = {name: pd.DataFrame(table) for name, table in tables.items()}
    study = Study.create(tmp_path_factory.mktemp("ban"), inputs + COSTS + MODEL, costs=costs(), **frames)
    return study, study.run()


@pytest.fixture
def study(fitted, tmp_path):
    return fitted[0].copy(tmp_path / "study")


def test_the_loss_leader_is_found_from_purchases(fitted):
    study, result = fitted
    prices = study.sql("from basket_prices order by chain, product_id").set_index(["product_id", "chain"])
    assert prices.index[prices["below_cost"]].tolist() == [("salmon", "Crossroads")]
    assert prices.loc["salmon", "cost"].tolist() == market.COSTS[0, [0, 1, 1]].tolist()
    assert prices.loc[("salmon", "Crossroads"), "price_after"] == market.COSTS[0, 0]
    assert prices.loc["coffee", "owner"].tolist() == ["<Ames>", "Cole", "Bell"]
    stops = study.sql("from basket_stops order by stops")
    assert stops["predicted_weeks"].tolist() == pytest.approx(stops["observed_weeks"].tolist(), abs=0.02)
    assert (
        study.value(
            "select count(*) from basket_quantities join basket_elasticities using (product_id, chain, elasticity) "
            "where price_chain = chain and price_product_id = product_id"
        )
        == 9
    )
    page = (study.folder / "report.html").read_text()
    assert "salmon (below cost)" in result.out and "Crossroads sells salmon below cost" in page
    assert "<Ames>" not in page and "&lt;Ames&gt;" in page
    assert ".The intervals" not in page and "from 9 resamples of the households" in page
    for text in ("the probability that there is a loss leader is", "Price, no ban, 80% interval"):
        assert text in page and text in " ".join(result.out.split())
    assert prices["loss_leader_probability"].idxmax() == ("salmon", "Crossroads")
    assert (prices["price_before_low"] < prices["price_before_high"]).all()
    assert "No household bought anything" not in result.err
    assert "backed out of" not in result.out and "Costs were not given" not in page


def test_backed_out_costs_are_called_so(study):
    study.edit(COSTS, "")
    assert "backed out of" in study.run().out
    assert "Costs were not given" in (study.folder / "report.html").read_text()
    assert study.value("select max(abs(price_before - mean_price)) from basket_prices") < 1e-8


def test_doubts_are_shown(study):
    study.add("max_evaluations = 1")
    study.save("costs", costs(("coffee", "Townlien", 2.0)))
    result = study.run()
    assert "WARNING: Prices with no ban did not converge" in result.out
    assert 'costs.csv, row 8: there is no purchase at a chain "Townlien"' in result.err
    assert (study.folder / "report.html").read_text().count(
        '"alarm">Prices with no ban did not converge'
    ) == 2


def test_weeks_missing_from_the_purchases_are_named(study):
    lines = pd.read_csv(study.folder / "purchases.csv")
    study.save("purchases", lines[~lines["date"].between("2024-03-04", "2024-03-17")])
    study.edit(COSTS, "")
    study.edit("equilibrium = true\nban_draws = 9\nban_level = 0.8", "")
    assert "No household bought anything in 2 weeks (2024-03-04, 2024-03-11)" in study.run().err


def test_refusals(study):
    study.save("costs", costs().iloc[:-1])
    assert "costs.csv: there is no cost for detergent at Townline" in study.run(expect=2).err
    study.save("costs", costs(("salmon", "Crossroads", 1.0)))
    assert "Keep one of the rows" in study.run(expect=2).err
    study.add('distribution = "normal"')
    assert "profit has no maximum" in study.run(expect=2).err


def test_stacked_lists_and_characteristics_are_fitted_as_the_library_fits_them(study):
    homes = pd.read_csv(study.folder / "households.csv").assign(income=lambda rows: 1.0 + rows.index % 7)
    study.save("households", homes)
    study.edit("equilibrium = true\nban_draws = 9\nban_level = 0.8", 'utility = "log(income)"')
    study.edit("shopping_cost_sd = 0", "shopping_cost_sd = 0, alpha_sd = 0")
    study.add('stack = [{ products = ["coffee"], chains = ["TOWNLINE"] }]')
    assert "stack cannot go with" in study.run(expect=2).err
    study.edit('"rest_of_shop"', '"pooled"')
    assert "2 lists of products are stacked" in " ".join(study.run().out.split())
    with reading(study.folder) as db:
        sample = read_sample(Tables(db, None, None, Listener(), {}), "weekly")
    income = np.log(homes["income"].to_numpy())
    values = np.broadcast_to((income - income.mean())[:, None, None, None], (len(homes), 3, 3, 1))
    sample = replace(sample, terms=["log(income)"], characteristics=values)
    lists, fixed = [sample, listing_only(sample, [1], [1])], {"shopping_cost_sd": 0, "alpha_sd": 0}
    wanted = fit(lists, Options(correction="pooled", one_chain=True), fixed).estimates()
    found = study.sql("from estimates order by position")
    assert found["parameter"].tolist() == wanted["parameter"].tolist()
    assert found["estimate"].tolist() == pytest.approx(wanted["estimate"].tolist(), abs=1e-6)
    study.edit('chains = ["TOWNLINE"]', 'chains = ["Elsewhere"]')
    assert "not among the model's chains" in study.run(expect=2).err
