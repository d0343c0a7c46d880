"""Mergers on the store choice model, against plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from plain_store_demand import Map, Plain

from tradearea.errors import InputError
from tradearea.study.loading import validated
from tradearea.study.references import check_references
from tradearea.study.schema import Study

WORLD = Map()
CELLS = "household_type == 'small' and region != '(all)'"


def merge(*parties, world=WORLD, **terms):
    return world.merger(*world.frames, parties, **terms)


def by_cell(frame):
    return frame.query(CELLS).set_index(["chain", "region"])


@pytest.fixture(scope="module")
def costs():
    return by_cell(WORLD.margins(*WORLD.frames).chains)["cost"]


def assert_no_owner_gains(plain, price, cost, owner, lines):
    for line in lines:
        own = owner == owner[line][0]
        less, same, more = (
            ((p - cost) * plain.quantity(p))[own].sum()
            for p in (price * (1 + h * line) for h in (-1e-4, 0, 1e-4))
        )
        assert same > max(less, more)


def regional(plain, price_rows):
    return [(plain.chain == chain) & (plain.region == region) for chain, region in price_rows.index]


@pytest.mark.parametrize("pricing", ["regional", "national", "store"])
def test_with_nothing_changed_prices_stay(pricing):
    found = merge(pricing=pricing)
    assert found.converged
    np.testing.assert_allclose(found.stores["price_change"], 0, atol=1e-12)
    np.testing.assert_allclose(found.welfare[["welfare_low", "welfare_high"]], 0, atol=1e-8)


@pytest.mark.parametrize("savings", [0.0, 0.1])
def test_after_a_merger_no_owner_gains(costs, savings):
    found, plain = merge("AB", "C", savings=savings), Plain(WORLD, "small")
    rows, owner = by_cell(found.prices), np.where(plain.owner == "C", "AB", plain.owner)
    price, cost = plain.look_up(rows["price_after"]), plain.look_up(costs) * (1 - savings * (owner == "AB"))
    assert found.converged
    assert found.summary["largest_gain"] < 0
    assert_no_owner_gains(plain, price, cost, owner, regional(plain, rows))
    assert rows["profit_after"].sum() == pytest.approx(((price - cost) * plain.quantity(price)).sum())


def test_national_and_store_prices_are_equilibria_too():
    world = Map()
    world.households = world.households.query("household_type == 'small'")
    plain = Plain(world, "small")
    owner = np.where(plain.owner == "C", "AB", plain.owner)
    for pricing, unit in (("national", plain.chain), ("store", plain.store_id)):
        stores = merge("AB", "C", world=world, pricing=pricing).stores.set_index("store_id")
        rows, lines = stores.loc[plain.store_id.ravel()], [unit == each for each in np.unique(unit)]
        price = plain.price * (1 + rows["price_change"].to_numpy().reshape(unit.shape))
        cost = plain.price * (1 - rows["profit_before"] / rows["revenue_before"]).to_numpy().reshape(
            unit.shape
        )
        assert_no_owner_gains(plain, plain.price, cost, plain.owner, lines)
        assert_no_owner_gains(plain, price, cost, owner, lines)


def test_rebranded_stores_take_the_chains_cost_where_it_has_one(costs):
    found, plain = merge("C", "E", rebrand={"stores": {"chain": "C"}, "chain": "E"}), Plain(WORLD, "small")
    plain.chain = np.where(plain.chain == "C", "E", plain.chain)
    rows = by_cell(found.prices.dropna(subset="price_after"))
    cost = plain.look_up(pd.concat([costs, pd.Series({("E", "west"): costs["C", "west"]})]))
    owner = np.where(plain.owner == "C", "E", plain.owner)
    assert_no_owner_gains(plain, plain.look_up(rows["price_after"]), cost, owner, regional(plain, rows))
    assert found.summary["n_rebranded"] == 5
    assert found.summary["prices_only"]


def test_selling_a_party_whole_undoes_the_merger_and_a_split_lowers_prices():
    undone = merge("AB", "C", sell={"stores": {"chain": "C"}, "buyer": "Newco"})
    np.testing.assert_allclose(undone.stores["price_change"], 0, atol=1e-12)
    owners = undone.owners.set_index("owner")
    assert owners["profit_after"]["Newco"] == pytest.approx(
        undone.stores.query("chain == 'C'")["profit_before"].sum()
    )
    split = merge(split={"stores": {"chain": "B"}, "chain": "Old B"})
    assert split.stores.query("owner == 'AB'")["price_change"].max() < 0 < split.summary["welfare_low"]


def test_closed_stores_give_way_to_the_next_nearest_and_void_the_bounds(costs):
    with pytest.warns(UserWarning, match="hold for price changes only"):
        found = merge("AB", "C", close=["s02", "s05"])
    plain, rows = Plain(WORLD, "small", closed=["s02", "s05"]), by_cell(found.prices)
    owner = np.where(plain.owner == "C", "AB", plain.owner)
    assert_no_owner_gains(
        plain, plain.look_up(rows["price_after"]), plain.look_up(costs), owner, regional(plain, rows)
    )
    assert list(found.stores.query("revenue_after == 0")["store_id"]) == ["s02", "s05"]
    price = plain.look_up(rows["price_after"])
    assert rows["revenue_after"].sum() == pytest.approx((price * plain.quantity(price)).sum())


@pytest.mark.parametrize("pricing", ["regional", "national", "store"])
def test_a_chain_that_a_closure_brings_within_reach_sells_at_a_profit(pricing):
    with pytest.warns(UserWarning):
        found = merge(close=WORLD._stores["store_id"][:13].tolist(), pricing=pricing)
    row = by_cell(found.prices).loc["E", "west"]
    assert found.converged
    assert row["revenue_before"] == 0 < row["profit_after"] < row["revenue_after"]


@pytest.mark.parametrize("pricing", ["regional", "national", "store"])
def test_a_merger_from_the_baseline_of_its_undoing_returns_to_the_observed_market(pricing):
    undone = {"split": {"stores": {"chain": "B"}, "chain": "Old B"}}
    before = merge(**undone, pricing=pricing).stores
    for found in (
        merge("AB", "Old B", baseline=undone, pricing=pricing),
        merge(instead_of=undone, pricing=pricing),
    ):
        assert found.converged and found.summary["prices_only"] and found.summary["welfare_high"] < 0
        np.testing.assert_allclose(found.stores["revenue_after"], before["revenue_before"], rtol=1e-7)
        np.testing.assert_allclose(found.stores["profit_before"], before["profit_after"])
        np.testing.assert_allclose(found.stores["profit_after"], before["profit_before"], rtol=1e-7)


def test_two_mergers_in_turn_end_where_one_of_all_three_does():
    found, whole = merge("C", "D", baseline={"parties": ["E", "C"]}), merge("E", "C", "D")
    np.testing.assert_allclose(found.stores["profit_after"], whole.stores["profit_after"], rtol=1e-7)
    assert found.summary["parties"] == ["E + C", "D"]


def test_welfare_between_rival_deals_equals_the_formula_at_their_prices():
    found, plain = merge("D", "C", instead_of={"parties": ["AB", "C"]}), Plain(WORLD, "small")
    plain.price, after = (
        plain.look_up(by_cell(merge(buyer, "C").prices)["price_after"]) for buyer in ("AB", "D")
    )
    bounds = found.welfare.query("household_type == 'small' and region == '(all)'").iloc[0]
    for bound, price in (("welfare_low", plain.price), ("welfare_high", after)):
        assert bounds[bound] == pytest.approx(
            (plain.n * ((plain.shares(price) * plain.c(after)) @ plain.weight)).sum()
        )


def test_a_baselines_closures_last_and_its_failure_is_the_mergers():
    found = merge("AB", "C", baseline={"close": ["s02", "s05"]})
    with pytest.warns(UserWarning):
        whole = merge("AB", "C", close=["s02", "s05"]).stores.query("revenue_after > 0")
    np.testing.assert_allclose(found.stores["profit_after"], whole["profit_after"], rtol=1e-7)
    assert found.summary["prices_only"]
    with pytest.warns(UserWarning, match="Prices did not converge"):
        assert not merge("D", "E", baseline={"parties": ["AB", "C"], "max_evaluations": 2}).converged


def test_distances_equal_those_of_the_nearest_stores():
    found, plain = WORLD.distances(*WORLD.frames).set_index("region"), Plain(WORLD, "small")
    for name, values in (("(all)", plain.distance.ravel()), ("west", plain.distance[plain.region == "west"])):
        expected = [len(values) / 8, values.mean(), *np.percentile(values, [50, 75]), values.std(ddof=1), 0]
        assert list(
            found.loc[name, ["n_tracts", "mean", "median", "q75", "std_dev", "share_far"]]
        ) == pytest.approx(expected)


def test_simulated_compensating_variation_lies_between_the_bounds():
    found, plain = merge("AB", "C"), Plain(WORLD, "small")
    after = plain.look_up(by_cell(found.prices)["price_after"])
    c, old = plain.c(after), plain.utility(plain.price, plain.y)
    np.testing.assert_allclose(plain.utility(after, plain.y - c), old, rtol=1e-12)
    bounds = found.welfare.query("household_type == 'small' and region == '(all)'").iloc[0]
    for bound, price in (("welfare_low", plain.price), ("welfare_high", after)):
        assert bounds[bound] == pytest.approx((plain.n * ((plain.shares(price) * c) @ plain.weight)).sum())
    # Utility is linear in log y, so each store's budget that restores the best old utility has a closed form.
    shocks = np.random.default_rng(0).gumbel(size=(200, *c.shape))
    gap = (old + shocks).max(axis=2, keepdims=True) - plain.utility(after, plain.y) - shocks
    needed = plain.y * np.exp(gap / (plain.t.mu * after[..., None] ** -plain.t.gamma)).min(axis=2)
    draws = ((plain.y - needed) @ plain.weight) @ plain.n[:, 0]
    error = 4 * draws.std() / np.sqrt(len(draws))
    assert bounds["welfare_low"] + error < draws.mean() < bounds["welfare_high"] - error < 0
    assert found.tracts["welfare_low"].sum() == pytest.approx(found.welfare["welfare_low"].min())


def test_failure_to_converge_is_reported():
    with pytest.warns(UserWarning, match="Prices did not converge"):
        found = merge("AB", "C", max_evaluations=2)
    assert not found.converged
    assert found.summary["residual"] > 1e-6


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"sell": {"stores": "s02", "buyer": "ab"}}, "one of the parties"),
        ({"sell": {"stores": "s02", "buyer": "B"}}, "is a chain, owned by AB"),
        ({"sell": {"stores": "s02", "buyer": "D"}, "close": "s02"}, "both closed and sold"),
        ({"rebrand": {"stores": "s02", "chain": "Z"}}, "use split"),
        ({"split": {"stores": "s02", "chain": "D"}}, "exists"),
    ],
)
def test_contradictory_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        merge("AB", "C", **terms)


def test_a_merger_needs_tract_households():
    content = {
        "inputs": {name: {"path": "x.csv"} for name in ("stores", "households", "trips", "prices")},
        "models": {"m": {"kind": "store_choice"}},
    }
    check_references(validated(Study, content))
    with pytest.raises(InputError, match=r"\[inputs.tract_households\]"):
        check_references(validated(Study, content | {"mergers": {"deal": {"parties": ["A", "B"]}}}))


def test_only_a_simulation_that_changes_something_can_do_without_two_parties():
    names = ("stores", "households", "trips", "prices", "tracts", "tract_households")
    content = {
        "inputs": {name: {"path": "x.csv"} for name in names},
        "models": {"m": {"kind": "store_choice"}, "r": {"utility": "distance"}},
    }

    def check(**deal):
        check_references(validated(Study, content | {"mergers": {"deal": deal}}))

    check(model="m", close="s01")
    check(model="m", parties=["A"], savings=0.1)
    for deal in ({"model": "m"}, {"model": "m", "savings": 0.1}, {"model": "r", "parties": ["A"]}):
        with pytest.raises(InputError, match="two or more"):
            check(**deal)
    with pytest.raises(InputError, match="for simulating prices"):
        check(model="r", close="s01")


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"baseline": "frist"}, "not another merger"),
        ({}, {"instead_of": "second"}, "not another merger"),
        ({"baseline": "second"}, {"baseline": "first"}, "in a circle"),
        ({"pricing": "store"}, {"instead_of": "first"}, "another pricing"),
        ({"model": "r"}, {"baseline": "first"}, "another model"),
        ({"model": "r"}, {"model": "r", "baseline": "first"}, "for simulating prices"),
    ],
)
def test_a_baseline_that_cannot_be_one_is_refused(first, second, message):
    names, deal = (
        ("stores", "households", "trips", "prices", "tracts", "tract_households"),
        {"model": "m", "parties": ["A", "B"]},
    )
    content = {
        "inputs": {name: {"path": "x.csv"} for name in names},
        "models": {"m": {"kind": "store_choice"}, "r": {"utility": "distance"}},
        "mergers": {"first": deal | first, "second": deal | second},
    }
    with pytest.raises(InputError, match=message):
        check_references(validated(Study, content))


def test_bounds_do_not_cross_when_stores_close_and_households_left_with_none_are_counted():
    with pytest.warns(UserWarning, match="price changes only"):
        tracts = merge(close={"chain": "C"}).tracts
    assert (tracts["welfare_low"] <= tracts["welfare_high"] + 1e-9).all()

    world, shut = Map(), WORLD._stores["store_id"][:10].tolist()
    world._rule = world._rule.model_copy(update={"radius": 6})
    lost = WORLD.tracts["tract_id"][Plain(WORLD, "small", shut).distance.min(axis=1) > 6]
    n = WORLD.households["households"][WORLD.households["tract_id"].isin(lost)].sum()
    with pytest.warns(UserWarning):
        found = merge(close=shut, max_evaluations=2, world=world)
    assert found.warnings["welfare_bounds_hold"][1].startswith(f"{n:,} households have no store left")


@pytest.mark.parametrize(
    ("change", "check"), [({"budgets_derived": True}, "budgets_given"), ({"mu": -0.01}, "cheaper_preferred")]
)
def test_a_doubtful_fit_is_named_by_what_stands_on_it(change, check):
    world = Map(**change)
    with pytest.warns(UserWarning):
        found = world.margins(*world.frames), merge("AB", "C", world=world, max_evaluations=2)
    assert all(each.warnings[check] for each in found)


def test_prices_of_one_region_and_blank_households_are_not_passed_over():
    world = Map()
    world._prices = world._prices.query("region == 'east'")
    world.households["households"] = world.households["households"].mask(world.households.index == 0)
    warnings = world.land().warnings
    assert "A / west" in warnings["every_chain_priced"][0]
    assert "1 row" in warnings["every_household_counted"][0]


def test_the_last_day_of_a_long_month_is_in_its_period():
    world = Map()
    world._prices = pd.concat([world._prices, world._prices.assign(period="2024-02-01")])
    assert world.land(price_period="2024-03-31").period == pd.Timestamp("2024-03-01")
