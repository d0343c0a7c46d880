"""Demand over the map, elasticities and costs, against plain NumPy."""

import copy

import numpy as np
import pandas as pd
import pytest
from plain_store_demand import Map, Plain

from tradearea.cython_ext import kernel_threads
from tradearea.errors import InputError
from tradearea.estimation.store_choice.pricing.demand import TypeDemand
from tradearea.estimation.store_choice.pricing.supply import LINE_KEYS, PriceLines

H = 1e-5
# With this delta some nodes buy nothing.
THRIFTY = {"delta": -4.9}


@pytest.mark.parametrize("changes", [{}, THRIFTY])
@pytest.mark.parametrize("pricing", LINE_KEYS)
def test_slopes_equal_numerical_ones_whatever_the_threads(pricing, changes):
    land = Map(**changes).land()
    lines = PriceLines(land.pairs, land.outlets, LINE_KEYS[pricing])
    demand = lines.demand(TypeDemand.of(land, "small"), land.prices["small"])
    at = np.random.default_rng(1).uniform(0.9, 1.1, len(lines.owner))
    numerical = (
        np.array([demand(at + step)[0] - demand(at - step)[0] for step in 1e-6 * np.eye(len(at))]) / 2e-6
    )
    with kernel_threads(1):
        slopes = demand(at)[1].toarray()
    np.testing.assert_allclose(
        slopes, numerical * (lines.owner[:, None] == lines.owner), rtol=1e-6, atol=1e-4
    )
    with kernel_threads(3):
        assert np.array_equal(demand(at)[1].toarray(), slopes)


@pytest.mark.parametrize("changes", [{}, THRIFTY])
def test_elasticities_equal_numerical_ones(changes):
    world = Map(**changes)
    found, plains = world.elasticities(*world.frames), {kind: Plain(world, kind) for kind in world._tastes}

    def quantities(kinds, variable, of, factor):
        for kind in kinds:
            plain = copy.copy(plains[kind])
            scale = factor if variable == "y" else np.where(plain.chain == of, factor, 1)
            setattr(plain, variable, getattr(plain, variable) * scale)
            yield (plain.quantity(plain.price) * (plain.chain == "C")).sum(axis=1)

    for label, kinds in (("small", ["small"]), ("(all)", list(plains))):
        own = found.own.query(f"household_type == {label!r} and chain == 'C'").set_index("measure")
        cross = found.price.query("household_type == @label and chain == 'C' and price_of == 'E'")
        for variable, of, given in (
            ("price", "C", own["price_elasticity"]),
            ("y", "C", own["income_elasticity"]),
            ("size", "C", own["size_elasticity"]),
            ("distance", "C", own["distance_elasticity"]),
            ("price", "E", cross.set_index("measure")["elasticity"]),
        ):
            up, down = (np.concatenate(list(quantities(kinds, variable, of, np.exp(h)))) for h in (H, -H))
            weights = np.concatenate([plains[kind].n[:, 0] for kind in kinds])
            assert given["total"] == pytest.approx(np.log(up.sum() / down.sum()) / (2 * H), rel=1e-6)
            assert given["averaged"] == pytest.approx(
                np.average(np.log(up / down), weights=weights) / (2 * H), rel=1e-6
            )


def test_costs_and_profits_equal_plain_ones():
    world = Map()
    found, by_store = world.margins(*world.frames), 0
    for kind in world._tastes:
        plain = Plain(world, kind)
        rows = found.chains.query("household_type == @kind and region != '(all)'").set_index(
            ["chain", "region"]
        )
        assert ("E", "west") not in rows.index
        cost, quantity = plain.look_up(rows["cost"]), plain.quantity(plain.price)
        for (chain, region), row in rows.iterrows():
            line = (plain.chain == chain) & (plain.region == region)
            own = plain.owner == plain.owner[line][0]
            up, down = (
                ((p - cost) * plain.quantity(p))[own].sum()
                for p in (plain.price + H * line, plain.price - H * line)
            )
            assert abs(up - down) / (2 * H) < 1e-7 * quantity[line].sum()
            assert row["revenue"] == pytest.approx((plain.price * quantity)[line].sum())
        by_store += pd.Series(((plain.price - cost) * quantity).ravel()).groupby(plain.store_id.ravel()).sum()
    np.testing.assert_allclose(found.stores["profit"], by_store)
    assert found.stores["trips"].sum() == pytest.approx(world.households["households"].sum())
    np.testing.assert_allclose(found.chains.groupby(["region", "household_type"])["profit_share"].sum(), 1)


@pytest.mark.parametrize(
    ("changes", "message", "column", "odd"),
    [
        (THRIFTY, "zero or negative", "weight_no_spend", lambda w: w <= 0),
        ({"delta": 0.5, "mu": 3.0}, "more than the budget", "weight_over_budget", lambda w: w > 1),
    ],
)
def test_impossible_spending_is_weighed_and_reported(changes, message, column, odd):
    world = Map(**changes)
    with pytest.warns(UserWarning) as caught:
        summary = world.margins(*world.frames).summary.set_index("household_type")
    assert any(message in str(each.message) for each in caught)
    plain = Plain(world, "small")
    trips = plain.n * ((plain.shares(plain.price) * odd(plain.w(plain.price))) @ plain.weight)
    assert 0 < summary[column]["small"] == pytest.approx(trips.sum() / plain.n.sum())


def test_a_negative_cost_and_an_unconverged_fit_are_reported():
    world = Map(mu=0.01, price=0.01, delta=-1.0, converged=False)
    with pytest.warns(UserWarning) as caught:
        found = world.margins(*world.frames)
    said = " ".join(str(each.message) for each in caught)
    assert "Marginal cost is negative" in said
    assert "did not converge" in said
    assert not found.summary["fit_converged"].any()


def test_missing_prices_and_unfitted_types_are_reported():
    world = Map()
    earlier = world._prices.assign(period="2024-02-01", value=1.2).query("chain != 'D'")
    world._prices = pd.concat([earlier, world._prices.query("region == 'east' or chain not in ['C', 'D']")])
    world.households.loc[0, "household_type"] = "huge"
    land = world.land()
    price = pd.Series(land.prices["small"]).groupby([land.outlets["chain"], land.outlets["region"]]).first()
    assert price["C", "west"] == 1.2
    assert price["D", "west"] == price["D", "east"]
    assert len(land.warnings["every_chain_priced"]) == 2
    assert "huge" in land.warnings["every_household_counted"][0]
    assert set(world.land(price_period="2024-02-10").prices["large"]) == {1.2}
    with pytest.raises(InputError, match="price_period is 2024-06-01"):
        world.land(price_period="2024-06-01")
    world.tracts = world.tracts.drop(columns="region")
    with pytest.raises(InputError, match="Prices vary by region"):
        world.land()
