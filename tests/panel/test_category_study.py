"""A tiny multi-category study, from purchase lines to the report."""

from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from studies import Study

from tradearea.assets.multi_category import fit as multi_category
from tradearea.assets.multi_category.demo import category_files
from tradearea.errors import InputError
from tradearea.estimation.multi_category.assembly import choose_categories
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.simulation.panel import simulate_category_panel
from tradearea.estimation.multi_category.vector import Layout
from tradearea.study.folder import write_new_study
from tradearea.study.loading import load_study
from tradearea.study.multi_category import MultiCategoryModel

INTERACTIONS = 'interactions = [["drink", "dry"]]'


@pytest.fixture(scope="module")
def panel():
    return simulate_category_panel(households=300, weeks=5, nearest=4, categories=4, chains=2)


def write(panel, folder):
    write_new_study(folder, category_files(panel))
    study = Study(folder)
    study.edit("draws = 5", "draws = 2")
    return study


@pytest.fixture(scope="module")
def borrowed(panel, tmp_path_factory):
    """In miles, with monthly incomes and one missing; and the sample that the step built."""
    study = write(panel, tmp_path_factory.mktemp("categories"))
    homes = panel.region.households
    study.save("data/households", homes.assign(income=homes["income"].where(homes.index > 0) * 365.25 / 84))
    study.edit(INTERACTIONS, 'parameters = "tsss-2017"')
    study.edit('"week"', '"month"')
    study.edit('"km"', '"mi"')
    with patch.object(multi_category, "borrowed", wraps=multi_category.borrowed) as spy:
        return study, study.run(), spy.call_args.args[0]


def test_purchase_lines_give_back_the_shoppers_that_made_them(panel, borrowed):
    study, _, sample = borrowed
    truth = panel.sample
    weeks = study.sql("from sample_weeks").pivot(index="household_id", columns="wave", values="week")
    i = np.searchsorted(truth.household_ids, sample.household_ids)
    at = i[:, None], np.searchsorted(panel.region.mondays, weeks.loc[sample.household_ids].to_numpy())
    assert_array_equal(sample.store_ids[sample.store], truth.store_ids[truth.store[at]])
    assert_array_equal(sample.observed.stops, truth.observed.stops[at])
    assert_array_equal(sample.observed.place, truth.observed.place[at])
    assert_allclose(sample.distance, truth.distance[at])
    assert_allclose(sample.log_area[sample.store], truth.log_area[truth.store[at]])
    assert_allclose(sample.income_per_head, truth.income_per_head[i])
    assert_allclose(sample.price, truth.price[at], rtol=1e-4)
    # Each of a category's two lines is rounded to a penny.
    assert_allclose(sample.observed.quantity, truth.observed.quantity[at], atol=0.003)


def test_borrowed_parameters_match_spend_and_say_that_they_are_borrowed(panel, borrowed):
    study, result, sample = borrowed
    cells = study.sql("from category_fit where sample = 'estimation' order by chain, category")
    values = study.sql("from estimates order by position")["estimate"].to_numpy()
    demand = Demand(sample, Layout(sample, panel.variant).unpack(values), panel.variant, 2, 0)
    weekly = cells["observed_spend"] / sample.store[..., 0].size
    assert_allclose(demand.respond().spend.sum(axis=0), weekly, rtol=1e-3)
    # The calibration smooths near ties between a household's two stores, and the fit table does not.
    assert_allclose(cells["predicted_spend"], cells["observed_spend"], rtol=0.01)
    assert study.value("select estimate from estimates where parameter = 'lambda[drink, dry]'") == 1.742
    assert "parameters BORROWED from Thomassen" in result.out
    report = (study.folder / "report.html").read_text("utf-8")
    for text in ("The parameters of model shoppers are borrowed", "Out of sample", "Pasquale Schiraldi"):
        assert text in report


def test_a_household_without_income_is_set_aside_and_counted(borrowed):
    study, result, _ = borrowed
    aside = study.sql("select id, reason, source_row from set_aside where model = 'shoppers'")
    assert aside[["id", "reason"]].to_numpy().tolist() == [["H00000", "no income"]]
    assert "1 household set aside (1 with no income)" in result.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (INTERACTIONS, 'interactions = [["dry", "dry"]]', "two different categories"),
        (INTERACTIONS, f"{INTERACTIONS}\nseparable = true", "separable model has no interactions"),
        (INTERACTIONS, f'{INTERACTIONS}\nparameters = "tsss-2017"', "interactions cannot be set"),
        (INTERACTIONS, "individual_interactions = true", "needs some"),
        (INTERACTIONS, 'weights = "instruments"', "only for"),
        (INTERACTIONS, 'shared_effects = { A = ["Alder"], B = ["Alder"] }', "only one effect"),
        (INTERACTIONS, "margin_bounds = { milk = [20, 34] }", "fractions of price"),
        (INTERACTIONS, "individual_prices = true", "by_household = true"),
        (INTERACTIONS, 'price_index = "mian"', 'Did you mean "main"'),
        (f'{INTERACTIONS}\nincome_period = "week"', 'parameters = "tsss-2017"', "income_period"),
    ],
)
def test_keys_that_cannot_work_are_refused(panel, tmp_path, old, new, message):
    study = write(panel, tmp_path)
    study.edit(old, new)
    with pytest.raises(InputError, match=message):
        load_study(tmp_path)


def test_one_category_or_one_chain_is_refused(panel, tmp_path):
    study = write(panel, tmp_path)
    study.set(study.settings().partition("[models.")[0] + '[models.shoppers]\nkind = "multi_category"\n')
    study.save("data/stores", panel.region.stores.assign(chain="Alder"))
    assert 'only the chain "Alder"' in study.run(expect=2).err
    with pytest.raises(InputError, match='two or more categories, and has only "dry"'):
        choose_categories(MultiCategoryModel(categories=["dry"]), {"dry", "milk"})


def test_a_shared_effect_and_the_slides_form_go_from_purchases_alone_to_margins(tmp_path):
    panel = simulate_category_panel(households=300, weeks=5, nearest=4, categories=2, chains=3)
    study = write(panel, tmp_path)
    study.save("data/purchases", panel.purchases.query("product_id != 'bags'"))
    keys = """
[models.shoppers]
kind = "multi_category"
form = "smith-thomassen-2011"
shared_effects = { Small = ["Birch", "Cedar"] }
margin_bounds = { "(all)" = [-1, -0.9] }
draws = 1
max_iterations = 2
pricing_draws = 1
margin_draws = 0
"""
    study.set(study.settings().partition("[models.")[0] + keys)
    study.run()
    names = set(study.sql("from estimates")["parameter"])
    assert {"xi[Small, milk]", "xi[Alder, milk]", "beta_income[meat]"} < names and len(names) == 20
    margins = study.sql(
        "from category_margins where conduct = 'supermarket' and category = 'milk' order by chain"
    )
    assert list(margins["owner"]) == ["Alder", "Birch", "Cedar"]
    assert margins["price"].nunique() == margins["margin"].nunique() == 3
    assert study.value("select count(*) from category_margin_tests") == 6
