"""A store choice model from files to tables and report."""

import pandas as pd
import pytest
from simulated_households import simulate_shoppers
from studies import Study

from tradearea import fit_store_choice, trip_category_shares

INPUTS = "".join(f'[inputs.{n}]\npath = "{n}.csv"\n' for n in ("stores", "households", "trips", "prices"))
MODEL = '[models.choice]\nkind = "store_choice"\nstarts = 2\n'


def test_a_study_of_trips_and_prices_equals_the_library_and_counts_what_it_leaves_out(tmp_path):
    data = simulate_shoppers(600)
    home = data.households.iloc[0]
    far = data.stores["store_id"][((data.stores["lat"] - home["lat"]).abs()).idxmax()]
    trip = data.trips.iloc[0].to_dict()
    changes = [{"store_id": far}, {"date": pd.Timestamp("2023-01-01")}, {"spend": -3}, {"store_id": "?"}, {}]
    trips = pd.concat([data.trips, pd.DataFrame([trip | change for change in changes])])
    prices = data.prices.assign(
        chain=data.prices["chain"].str.upper(), period=data.prices["period"].dt.strftime("%Y-%m")
    )
    tables = {"stores": data.stores, "households": data.households, "trips": trips, "prices": prices}
    study = Study.create(tmp_path, INPUTS + MODEL, **tables)
    result = study.run()

    expected = fit_store_choice(data.stores, data.households, data.trips, data.prices, starts=2).estimates
    found = study.sql("from estimates order by segment, position")[list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-6)
    assert study.sql("select reason from set_aside order by source_row")["reason"].tolist() == [
        "a store outside the choice set",
        "no price",
        "a return",
        "unknown store",
        "the same values as an earlier row",
    ]
    assert study.value("select count(*) from estimate_history") == 16
    assert "2 trips set aside" in result.err
    assert "Pooling the types is rejected" in result.out
    assert "Checks on the optimum" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("without", "message"),
    [
        ("prices", "needs prices"),
        ("trips", "needs [inputs.trips] or"),
        ("households", "needs [inputs.households]"),
    ],
)
def test_a_missing_input_is_named(tmp_path, without, message):
    study = Study(tmp_path)
    study.set(INPUTS.replace(f'[inputs.{without}]\npath = "{without}.csv"\n', "") + MODEL)
    assert message in study.run(expect=2).err


def test_purchases_need_no_shopping_section_and_the_index_is_weighted_by_each_types_spend(tmp_path):
    data = simulate_shoppers(200, trips_each=6)
    trips = data.trips.merge(data.households).merge(data.stores, on="store_id")
    trips = trips.merge(data.prices.rename(columns={"period": "date"}))
    milk = trips["household_type"].map({"couple": 0.75, "family": 0.25})
    lines = pd.concat(
        trips.assign(product_id=name, spend=trips["spend"] * part, quantity=trips["spend"] * part / price)
        for name, part, price in (("milk", milk, trips["value"]), ("tea", 1 - milk, 1.0))
    )
    products = pd.DataFrame(dict.fromkeys(["product_id", "product_group", "category"], ("milk", "tea")))
    tables = {
        "stores": data.stores,
        "households": data.households.drop(columns="budget"),
        "products": products,
        "purchases": lines[["household_id", "date", "store_id", "product_id", "quantity", "spend"]],
    }
    inputs = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in tables)
    study = Study.create(tmp_path, inputs + '[price_indices.main]\nmethod = "hedonic"\n' + MODEL, **tables)
    study.run()

    assert all("integrated out" in method for method in study.sql("from household_fits")["method"])
    assert study.value("select sum(n_observations) from fits") == study.value(
        "select count(*) from shopping_trips"
    )
    assert study.value("select df from pooling_tests") == 10
    expected = trip_category_shares(lines[[*tables["purchases"], "chain"]], products, tables["households"])
    pd.testing.assert_frame_equal(
        study.sql("from trip_category_shares order by all"), expected, check_dtype=False, atol=1e-6
    )
    found = study.sql(
        "select household_type, m.value, i.value as milk from model_prices as m join price_indices as i "
        "using (chain, region, household_type, period) where category = 'milk'"
    )
    weight = found["household_type"].map({"couple": 0.75, "family": 0.25})
    assert len(found) == 120
    assert found["value"].tolist() == pytest.approx((weight * found["milk"] + 1 - weight).tolist(), rel=1e-5)


def test_a_trip_without_a_category_counts_as_a_share_of_nothing():
    lines = [
        (1, "A", "wine", 6),
        (1, "A", "milk", 2),
        (2, "A", "milk", 5),
        (2, "B", "milk", 1),
        (2, "B", "?", 1),
    ]
    purchases = pd.DataFrame(lines, columns=["household_id", "chain", "product_id", "spend"])
    products = pd.DataFrame(dict.fromkeys(["product_id", "product_group", "category"], ("milk", "wine")))
    with pytest.warns(UserWarning, match="1 purchase set aside: an unknown product"):
        found = trip_category_shares(
            purchases.assign(date="2024-01-01", quantity=1), products, pd.DataFrame({"household_id": [1, 2]})
        )
    assert found["mean"].tolist() == [0.625, 0.375, 1, 0]
    assert found["std_dev"].tolist() == pytest.approx([0.75 / 2**0.5] * 2 + [float("nan")] * 2, nan_ok=True)
