"""The two-stage index, and the properties of every fixed-weight index."""

import shutil

import numpy as np
import pandas as pd
import plain_indices as plain
import pytest
from index_runs import build, by_hand, simulate
from studies import Study

from tradearea.assets.price_indices import panel as prices_panel
from tradearea.errors import InputError

FIXED_WEIGHTS = [{"method": "two_stage", "min_quarters": 1}, {"method": "hedonic", "base_region": "coast"}]
methods = pytest.mark.parametrize("settings", FIXED_WEIGHTS, ids=lambda settings: settings["method"])


def test_a_whole_run_matches_the_reference_case(reference, tmp_path):
    case = reference / "cases/prices"
    for file in case.iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    study = Study(tmp_path)
    result = study.run()
    expected = pd.read_csv(case / "price_indices.csv", parse_dates=["period"])
    assert plain.largest_gap(study.sql("from price_indices").drop(columns="imputed_share"), expected) < 1e-9
    assert "Price index main: two-stage, by month, 1 at North in the month of 2024-01-01" in result.out


@pytest.mark.parametrize(("period", "min_quarters"), [("week", 2), ("month", None)])
def test_it_equals_pandas_across_batches_gaps_and_years(period, min_quarters, monkeypatch):
    monkeypatch.setattr(prices_panel, "BATCH_ROWS", 2500 if period == "month" else 5000)
    frames = simulate(3, days=540)
    built = build(
        frames, period=period, base_chain="o'neil", min_quarters=min_quarters, by_household=period == "month"
    )
    # By default, more than half of six quarters.
    assert built.summary.min_quarters == (min_quarters or 4)
    assert 0.9 < built.summary.coverage < 1 and built.summary.imputed_share > 0
    settings = {"period": period, "base_chain": "O'Neil", "min_quarters": min_quarters or 4}
    assert plain.largest_gap(built.values, plain.two_stage(**frames, **settings)) < 1e-12
    if period == "month":
        expected = plain.two_stage(**frames, **settings, by="household_id")
        assert plain.largest_gap(built.tables["household_price_indices"], expected) < 1e-12


def test_gaps_take_the_quarter_and_then_the_nearest_period():
    prices = [("2024-01-05", 2), ("2024-01-06", 2), ("2024-03-05", 6), ("2024-07-05", 10)]
    rows = [("h", day, "A", "milk", spend) for day, spend in prices] + [("h", "2024-05-01", "A", "rare", 5)]
    built = build(by_hand(rows, {"milk": "milk", "rare": "milk"}), period="month")
    # May is as near to March as to July, and takes the earlier.
    assert built.values.value.tolist() == [1, 1, 3, 3, 3, 5, 5]
    assert built.values.imputed_share.tolist() == [0, 1, 0, 1, 1, 1, 0]
    assert built.summary.coverage == pytest.approx(20 / 25)


def test_a_few_days_of_a_new_year_need_not_have_every_product():
    rows = [("h", f"2024-{month}-15", "A", product, 1) for month in (2, 5, 8, 11) for product in "ab"]
    built = build(by_hand([*rows, ("h", "2025-01-01", "A", "a", 1)], {"a": "g", "b": "g"}), period="month")
    assert (built.summary.coverage, built.summary.min_quarters) == (1, 3)


def test_a_value_with_no_price_to_compare_is_missing():
    day = "2024-01-01"
    rows = [("x", day, "A", "own a", 1), ("x", day, "A", "tea", 3), ("y", day, "A", "own a", 1)]
    rows += [("y", day, "B", "own b", 2), ("y", day, "B", "tea", 6)]
    frames = by_hand(rows, {"own a": "milk", "own b": "milk", "tea": "tea"})
    built = build(frames, base_chain="A")
    values = built.values.set_index(["chain", "household_type"]).value
    assert np.isnan(values["B", "x"]) and values["B", "y"] == pytest.approx(2)
    assert "1 value of 4 missing, at B" in built.warnings["every_value_priced"][0]
    # Milk is a quarter of x's basket.
    assert build(frames, base_chain="A", max_unpriced=0.2).summary.n_missing == 1
    row = build(frames, base_chain="A", max_unpriced=0.25).values.query("chain == 'B'").iloc[0]
    assert (row.household_type, row.value, row.imputed_share) == ("x", 2, 0.25)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"base_chain": "Nroth"}, 'Did you mean "North"'),
        ({"base_chain": "North", "chains": ["Kiosk"]}, "not a chain listed in chains"),
        ({"min_quarters": 7}, "cover only 2 quarters"),
        ({"min_quarters": 2}, "no product was bought at one chain in at least 2 quarters"),
        ({"min_quarters": 1}, r"no product group is sold by every chain.*Kiosk \(1\).*chains = "),
        ({"sum_levels": True}, 'sum_levels does nothing with method = "two_stage"'),
    ],
)
def test_refusals_say_why(settings, message):
    rows = [("h", "2024-01-01", "North", "a", 1), ("h", "2024-06-01", "Kiosk", "b", 1)]
    with pytest.raises(InputError, match=message):
        build(by_hand(rows, {"a": "milk", "b": "tea"}), **settings)


def test_chains_that_are_left_out_count_against_coverage():
    rows = [("h", "2024-01-01", "North", "a", 1), ("h", "2024-01-01", "Kiosk", "b", 3)]
    built = build(by_hand(rows, {"a": "milk", "b": "tea"}), chains=["North"])
    assert built.values.chain.tolist() == ["North"]
    assert "keeps only 25.0% of spend" in built.warnings["covers_spend"][0]


def values(frames, settings):
    found = build(frames, period="month", base_chain="East", **settings).values
    assert found.value.notna().all()
    return found


@methods
def test_doubling_a_chains_prices_doubles_its_index(settings):
    # With one group in each category, spending cannot move the weights.
    frames = simulate(1)
    frames["products"]["category"] = frames["products"].product_group
    before, purchases = values(frames, settings), frames["purchases"]
    purchases.loc[purchases.chain == "North", "spend"] *= 2
    ratio = values(frames, settings).value / before.value
    np.testing.assert_allclose(ratio, np.where(before.chain == "North", 2, 1), rtol=1e-10)


@methods
def test_units_and_row_order_change_nothing(settings):
    frames = simulate(2)
    shuffled = {name: frame.sample(frac=1, random_state=2) for name, frame in frames.items()}
    products = shuffled["products"]
    products["volume"] *= products.product_group.map({"group 0": 1e-3, "group 3": 30}).fillna(1)
    pd.testing.assert_frame_equal(values(shuffled, settings), values(frames, settings), rtol=1e-10)


@methods
def test_constant_prices_give_a_constant_index(settings):
    # The hedonic index has this property when its characteristics explain the prices.
    exact = {"characteristics": "product_id"} if settings["method"] == "hedonic" else {}
    found = values(simulate(3, noise=0), settings | exact)
    series = found.groupby(["chain", "category", "household_type", "region"], dropna=False).value
    assert (series.max() - series.min()).max() < 1e-10
    assert found.value.std() > 0.01
