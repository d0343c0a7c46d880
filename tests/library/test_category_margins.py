"""Margins and equilibria on the multi-category model."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulated_households import simulate_sample

from tradearea.errors import InputError
from tradearea.estimation.core.bertrand import deviation_gain
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.pricing.bounds import check_bounds, margin_tests
from tradearea.estimation.multi_category.pricing.conduct import costs, price_setters
from tradearea.estimation.multi_category.pricing.equilibria import new_prices
from tradearea.estimation.multi_category.pricing.measures import summaries
from tradearea.estimation.multi_category.pricing.power import market_power

OWNERS = ["A", "B", "C", "C"]


@pytest.fixture(scope="module")
def demand():
    sample, truth = simulate_sample(households=750, weeks=1, stores=5, categories=3, chains=4)
    return Demand(sample, truth, Variant(), draws=3)


def cells(found, measure, kind="all"):
    rows = found.measures.query("measure == @measure and shopper_type == @kind and statistic == 'value'")
    return rows["value"].to_numpy()


def test_margins_obey_their_identities(demand):
    found, apart = market_power(demand, OWNERS), market_power(demand, list("ABCD"))
    own = found.elasticities.query("chain == price_chain and category == price_category")["elasticity"]
    np.testing.assert_allclose(cells(apart, "independent_margin"), -1 / own)
    assert (cells(apart, "externality") > 0).all()
    # Only the owner of two chains gains by counting both.
    gain = cells(found, "supermarket_margin") - cells(apart, "supermarket_margin")
    np.testing.assert_allclose(gain[:6], 0, atol=1e-12)
    assert gain[6:].mean() > 0.01
    for one, other in (("one_stop", "two_stop"), ("high_cost", "low_cost")):
        np.testing.assert_allclose(cells(found, "profit_effect", one), -cells(found, "profit_effect", other))


def test_summaries_skip_products_that_are_not_sold():
    values, revenue = np.array([[[1.0, np.nan], [-2.0, 7.0]]]), np.array([[1.0, 9.0], [1.0, 5.0]])
    found = summaries(values, revenue)[:, 0]
    np.testing.assert_allclose(found[:, -1], [2, 1, 7, 1 / 3])
    np.testing.assert_allclose(found[0, :-1], [1, 2.5, -0.5, 7])


def test_intervals_are_the_tails_of_the_margins_at_the_draws(demand):
    drawn = [replace(demand.parameters, alpha=demand.parameters.alpha * scale) for scale in (0.8, 1, 1.2)]
    margins = market_power(demand, OWNERS, drawn, level=0.5).margins
    each = np.array([market_power(demand.at(one), OWNERS).margins["margin"] for one in drawn])
    np.testing.assert_allclose(margins[["low", "high"]].T, [each.min(axis=0), each.max(axis=0)])
    failed = market_power(demand, OWNERS, [*drawn[:2], None], level=0.5)
    assert failed.headline["n_failed_draws"] == 1
    assert failed.margins["low"].isna().all()


def test_a_group_has_the_summaries_and_intervals_of_its_chains(demand):
    drawn = [replace(demand.parameters, alpha=demand.parameters.alpha * scale) for scale in (0.8, 1, 1.2)]
    found = market_power(demand, OWNERS, drawn, level=0.5, groups={"Ends": (0, 3), "One": (1,)})
    rows = found.measures.set_index(
        ["measure", "shopper_type", "statistic", "chain", "category"]
    ).sort_index()
    margins, ours = cells(found, "supermarket_margin").reshape(4, 3), rows.loc["supermarket_margin", "all"]
    assert ours["value"]["median", "Ends", "(all)"] == pytest.approx(np.median(margins[[0, 3]]))
    assert ours["value"]["mean", "Ends", "meat"] == pytest.approx(margins[[0, 3], 1].mean())
    alone = [rows.xs((name, "(all)"), level=["chain", "category"]).dropna() for name in ("One", "Birch")]
    assert len(alone[0]) > 40
    np.testing.assert_allclose(*alone)


def test_fixed_draws_change_the_figures_for_buyers_and_nothing_else(demand):
    full, fixed = market_power(demand, OWNERS), market_power(demand, OWNERS, fixed_draws=True)
    np.testing.assert_array_equal(fixed.margins["margin"], full.margins["margin"])
    step, sharp = 1e-8 * np.eye(12)[1], demand.at_fixed_draws()
    up, down = (sharp.respond(each).shoppers.sum(axis=0)[1] for each in (step, -step))
    expected = (up - down) / 1e-8 / (up + down) * demand.respond().prices[1]
    assert cells(fixed, "shopper_elasticity")[1] == pytest.approx(expected, rel=1e-3)
    assert np.median(cells(full, "shopper_elasticity") / cells(fixed, "shopper_elasticity")) > 1.2


def test_semi_elasticities_are_the_response_to_all_of_a_chains_prices(demand):
    sharp, step = demand.at_fixed_draws(), 1e-8 * np.repeat([0, 1, 0, 0], 3)
    found = market_power(sharp, OWNERS).semi_elasticities.query(
        "price_chain == 'Birch' and category == '(all)'"
    )
    up, down = (sharp.respond(each).quantity.sum(axis=0).reshape(4, 3).sum(axis=1) for each in (step, -step))
    np.testing.assert_allclose(found["semi_elasticity"], np.log(up / down) / 2e-8, rtol=1e-3)


def test_a_conduct_is_rejected_only_if_its_interval_is_outside_the_bounds():
    ends = [(0.1, 0.19), (0.1, 0.2), (0.25, 0.3), (0.1, 0.9), (0.35, 0.9), (np.nan, np.nan), (0.35, np.nan)]
    rows = pd.DataFrame(ends, columns=["low", "high"]).assign(
        measure="independent_margin", chain="(all)", category="milk", statistic="median", value=0.5
    )
    found = margin_tests(rows, {"milk": [0.2, 0.34]})["rejected"]
    assert found.tolist() == [True, False, False, False, True, pd.NA, True]
    with pytest.raises(InputError, match='Did you mean "milk"'):
        check_bounds({"mlik": [0.2, 0.34]}, ["milk"])


def test_no_change_leaves_prices_as_they_are(demand):
    found = new_prices(demand, OWNERS).summary
    assert (found["converged"], found["price_change"], found["surplus_change"]) == (True, 0, 0)


@pytest.mark.parametrize(("conduct", "parties"), [("independent", []), ("supermarket", ["a", "B"])])
def test_nobody_gains_by_leaving_the_new_prices(demand, conduct, parties):
    found, before = new_prices(demand, OWNERS, conduct, parties), demand.respond()
    assert found.summary["converged"]
    assert found.summary["price_change"] > 0 > found.summary["surplus_change"]

    def gain(prices):
        return deviation_gain(
            lambda new: (demand.respond(new - before.prices).quantity.sum(axis=0), None),
            prices.to_numpy(),
            costs(before, OWNERS, "supermarket"),
            price_setters(list("AACC") if parties else OWNERS, 3, conduct),
            step=0.08,
            among=np.arange(3),
        )

    assert gain(found.prices["price_after"]) < 0 < gain(found.prices["price_before"])


def test_savings_temper_a_merger_and_a_cut_short_search_says_so(demand):
    plain, saving = (new_prices(demand, OWNERS, parties=["A", "B"], savings=s).summary for s in (0, 0.2))
    assert saving["party_price_change"] < plain["party_price_change"]
    assert not new_prices(demand, OWNERS, parties=["A", "B"], max_evaluations=2).summary["converged"]
    with pytest.raises(InputError, match="is a chain, owned by C"):
        new_prices(demand, OWNERS, parties=["A", "Dogwood"])


def test_the_published_parameters_give_the_published_margins(reference, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[2] / "benchmarks"), *sys.path])
    from category_margins import PAPER, calibrated, england_wales, figures

    demand = calibrated(england_wales(reference / "data" / "england-wales", 1500, 0), 0)
    ours, fixed = figures(demand), figures(demand, fixed_draws=True)
    assert ours["mean margin, supermarket pricing"] == pytest.approx(0.31, abs=0.05)
    assert ours["mean margin, independent sellers"] == pytest.approx(0.78, abs=0.10)
    assert ours["Asda's bakery in its meat price"] < 0 < ours["Asda's bakery in its meat price, stores held"]
    own = [ours[f"Asda's own-price elasticity, {name}"] for name in ("drink", "meat", "bakery")]
    assert own[0] < own[1] < own[2] < 0
    for measure in ("shopper elasticity", "diversion"):
        for name in (f"{measure}, one-stop types", f"{measure}, two-stop types"):
            assert fixed[name] == pytest.approx(PAPER[name], rel=0.2)
