"""Prices from revenues, against profits worked out in plain NumPy."""

import warnings
from contextlib import suppress

import numpy as np
import pytest
from plain_model import haversine
from plain_prices import PlainPrices
from scipy.optimize import minimize_scalar
from small_market import SETTINGS, TRUTH, plain, small_market

import tradearea
from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.prices.equilibrium import equilibrium
from tradearea.competition.prices.merger import calibrated, merger_prices
from tradearea.competition.prices.spending import Spending
from tradearea.errors import InputError
from tradearea.estimation.revenue.effects import matched as match
from tradearea.estimation.revenue.parameter_draws import draw_parameters
from tradearea.estimation.revenue.results import Fitted
from tradearea.study.merger import Merger

PARTIES = ["A", "C"]


def market(seed=0, **changes):
    stores, tracts = small_market(seed=seed, n_stores=24, n_tracts=50)
    stores["gross"] = np.where(np.arange(24) % 3, np.nan, np.linspace(0.25, 0.4, 24))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = tradearea.fit(stores, tracts, **SETTINGS, fixed=without_one(TRUTH | changes))
    return fit, plain(stores, tracts)


def without_one(parameters):
    return {name: value for name, value in parameters.items() if name != "log(size)"}


@pytest.fixture(scope="module")
def small():
    return market()


def simulate(fit, **keys):
    flows, merger = fit._kept_flows, Merger(parties=PARTIES, prices=True, **keys)
    return merger_prices(flows, Deal.of(flows.market.stores, merger), merger)


def oracle(fit, model, stores):
    assert stores["store_id"].tolist() == model.stores["store_id"].tolist()
    return PlainPrices(model, fit.estimates["estimate"].to_dict(), stores["beta"], stores["margin"])


def assert_no_owner_gains(profits, prices, owners, **changes):
    down, up = profits.gains(prices, np.asarray(owners), 1e-5, **changes)
    assert np.abs(up - down).max() / 2e-5 < 1e-6
    assert profits.gains(prices, np.asarray(owners), 0.05, **changes).max() < 0


@pytest.mark.parametrize(
    ("seed", "parameters", "keys"),
    [
        (0, {}, {}),
        (1, {"mu[club]": 0.15, "mu[grocery]": 1.0}, {"margin": 0.6, "savings": 0.04}),
        (2, {"chain[A]": 4.0, "chain[C]": 4.0}, {"margin": 0.15}),
        (3, {}, {"bought": ["s002", "s010", "s018"], "known_margins": "gross"}),
        (4, {}, {"known_margins": {"A": 0.2, "C": 0.35, "D": 0.1}}),
    ],
)
def test_no_owner_gains_by_moving_a_price_before_or_after(seed, parameters, keys):
    fit, model = market(seed, **parameters)
    found = simulate(fit, **keys)
    stores, profits = found.stores, oracle(fit, model, found.stores)
    prices, savings = (
        1 + stores["price_change"].to_numpy(),
        keys.get("savings", 0) * stores["is_party"].to_numpy(),
    )
    assert_no_owner_gains(profits, np.ones(24), stores["owner"])
    assert_no_owner_gains(profits, prices, stores["owner_after"], savings=savings)
    np.testing.assert_allclose(stores["profit_after"], profits.profits(prices, savings), rtol=1e-9)

    beta = found.summary["beta"]
    moved = profits.log_denominator(prices, beta) - profits.log_denominator(np.ones(24), beta)
    losses = (np.expm1(-moved / beta) * profits.budget)[model.available.any(axis=1)]
    np.testing.assert_allclose(found.tracts["welfare_low"], -losses, rtol=1e-7, atol=1e-4)
    assert found.summary["loss"] == pytest.approx(losses.sum())
    if len(free := stores[stores["owner"].isin(PARTIES) & ~stores["margin_known"]]):
        assert np.average(free["margin"], weights=free["revenue_before"]) == pytest.approx(
            keys.get("margin", 0.3)
        )


@pytest.mark.parametrize("seed", range(4))
def test_prices_are_found_with_a_small_mu_and_hardly_any_outside_good(seed):
    fit, model = market(
        seed, **{f"chain[{chain}]": 6.0 for chain in "ABCD"}, **{"mu[club]": 0.1, "mu[grocery]": 0.1}
    )
    stores = simulate(fit, margin=0.6).stores
    prices, owners = 1 + stores["price_change"].to_numpy(), stores["owner_after"].to_numpy()
    down, up = oracle(fit, model, stores).gains(prices, owners, 1e-5)
    # Some stores sell next to nothing here, and a gain over their own revenue would be all rounding.
    share = stores["revenue_after"] / stores["revenue_after"].sum()
    assert np.abs((up - down) * share).max() / 2e-5 < 1e-6


def test_known_margins_are_kept_and_the_calibrated_ones_change_nothing(small):
    fit, model = small
    stores = simulate(fit, known_margins="gross").stores
    np.testing.assert_array_equal(stores["margin"].where(stores["margin_known"]), model.stores["gross"])

    plainly, listed = simulate(fit, margin=0.4), fit._fitted.market.stores
    listed["implied"] = listed["store_id"].map(
        plainly.stores.set_index("store_id")["margin"].where(lambda m: m > 0)
    )
    again = simulate(fit, known_margins="implied")
    assert again.summary["beta"] == pytest.approx(plainly.summary["beta"])
    assert again.summary["loss"] == pytest.approx(plainly.summary["loss"])


def test_the_savings_that_cancel_the_harm_do(small):
    fit, model = small
    found = simulate(fit)
    at_break_even = simulate(fit, savings=found.summary["break_even_saving"])
    assert abs(at_break_even.summary["loss"]) < 1e-3 * found.summary["loss"]
    assert at_break_even.summary["break_even_saving"] == pytest.approx(
        found.summary["break_even_saving"], rel=1e-3
    )
    savings = found.stores["neutral_saving"].to_numpy()
    assert_no_owner_gains(
        oracle(fit, model, found.stores), np.ones(24), found.stores["owner_after"], savings=savings
    )


def test_pricing_pressure_is_the_partners_profit_on_each_unit_lost(small):
    fit, model = small
    stores = simulate(fit).stores
    profits, owner = oracle(fit, model, stores), stores["owner"].to_numpy()
    for j in np.flatnonzero(stores["is_party"]):
        up, down = (1 + step * (np.arange(24) == j) for step in (1e-5, -1e-5))
        units = (profits.revenues(down) / down - profits.revenues(up) / up)[j]
        gained = (profits.profits(up) - profits.profits(down))[stores["is_party"] & (owner != owner[j])].sum()
        assert stores["pricing_pressure"][j] == pytest.approx(gained / units, rel=1e-5, abs=1e-10)
    assert not stores["pricing_pressure"][~stores["is_party"]].any()


def test_other_owners_and_lower_utilities_give_an_equilibrium_from_any_start(small):
    fit, model = small
    merger, listed = Merger(parties=PARTIES, prices=True), fit._fitted.market.stores
    before = calibrated(Spending.of(fit._fitted), Deal.of(listed, merger), merger)
    rng, order = np.random.default_rng(0), np.argsort(listed["store_id"].to_numpy())
    owners, shift = rng.integers(0, 3, 24), -rng.uniform(0, 1, 24)
    found = equilibrium(before, owners, shift=shift, start=rng.uniform(-0.2, 0.5, 24))
    profits = oracle(fit, model, simulate(fit).stores)
    assert_no_owner_gains(profits, 1 + found.price_change[order], owners[order], shift=shift[order])
    assert not equilibrium(before, before.owners).losses.any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"margin": 0.01, "known_margins": "gross"},
            "No price sensitivity .* mean margin of 0.01: the nearest is",
        ),
        ({"margin": 0.99999}, "No price sensitivity"),
        ({"margin": 0.6, "known_margins": "tiny"}, r"known margin of 1 store: s000 \(0.0001\)"),
        ({"known_margins": "size"}, "s000.*size is .* between 0 and 1"),
        ({"known_margins": "gros"}, 'Did you mean "gross"'),
        ({"known_margins": {"Z": 0.2}}, 'the chain "Z"'),
        ({"max_evaluations": 2}, "No equilibrium was found in 2 evaluations"),
    ],
)
def test_refusals(small, keys, message):
    listed = small[0]._fitted.market.stores
    listed["tiny"] = np.where(listed["store_id"] == "s000", 1e-4, np.nan)
    with pytest.raises(InputError, match=message):
        simulate(small[0], **keys)


@pytest.mark.parametrize("keys", [{}, {"known_margins": "gross", "market": "chain <> 'D'"}])
def test_the_hypothetical_monopolist(small, keys):
    fit, model = small
    found = fit.merger(PARTIES, prices=True, areas={"radius": 12}, **keys)
    profits, distance = oracle(fit, model, found.prices.stores), haversine(model.stores, model.stores)
    counts, now = (model.stores["chain"] != "D").to_numpy() | (not keys), profits.profits(np.ones(24))

    def gain(centre, reach, rise):
        inside = (distance[centre] <= reach) & counts
        return profits.profits(1 + rise * inside)[inside].sum() / now[inside].sum() - 1

    assert 0 < (found.areas["monopolist_gain"] > 0).mean() < 1
    for area in found.areas.itertuples():
        centre = int(area.store_id[1:])
        assert area.monopolist_gain == pytest.approx(gain(centre, 12, 0.05), abs=1e-10)
        best = minimize_scalar(lambda rise, at=centre: -gain(at, 12, rise), bounds=(-0.5, 3))
        assert area.monopolist_rise == pytest.approx(best.x, abs=1e-3)
        passing = (reach for reach in np.sort(distance[centre, counts]) if gain(centre, reach, 0.05) > 0)
        assert area.smallest_reach == pytest.approx(next(passing, np.nan), nan_ok=True)


@pytest.mark.parametrize("matched", [False, True])
def test_intervals_are_the_tails_of_fresh_solutions_at_each_draw(matched):
    stores, tracts = small_market(n_stores=60, n_tracts=80, noise=0.05)
    fit = tradearea.fit(stores, tracts, **SETTINGS, fixed={"alpha": 0.15}, match_revenues=matched)
    keys = {"prices": True, "savings": 0.001, "known_margins": {"D": 0.25}}
    found, fresh = fit.intervals(PARTIES, draws=39, seed=3, **keys).prices, []
    merger, fitted = Merger(parties=PARTIES, **keys), fit._fitted
    for values in draw_parameters(fitted, 39, 3).values:
        drawn = Fitted(fitted.estimate.model_copy(update={"values": list(values)}), fitted.demand)
        fresh.append(merger_prices(Flows(match(drawn)), Deal.of(fitted.market.stores, merger), merger))

    def assert_ends(table, draws):
        ends = np.c_[np.min(draws, axis=0), np.max(draws, axis=0)]
        np.testing.assert_allclose(table.iloc[:, -2:], ends, rtol=2e-3, atol=5e-4 * np.abs(ends).max())

    assert_ends(found.stores, [each.stores["price_change"] for each in fresh])
    assert_ends(found.tracts, [-each.tracts["welfare_low"] for each in fresh])
    summary = fit.merger(PARTIES, **keys).prices.summary
    for row, figure in enumerate(found.totals["figure"]):
        assert_ends(found.totals[row : row + 1], [[each.summary[figure]] for each in fresh])
        assert found.totals["estimate"][row] == pytest.approx(summary[figure])


def test_a_draw_that_no_beta_suits_is_warned_of():
    stores, tracts = small_market(n_stores=60, n_tracts=80, noise=0.05)
    fit = tradearea.fit(stores, tracts, **SETTINGS, fixed={"alpha": 0.15})
    stores = fit._fitted.market.stores
    # The least margin that is possible at the estimate is impossible at many draws.
    for margin in np.arange(0.001, 0.3, 0.002):
        stores["known"] = np.where(stores["store_id"] == "s000", margin, np.nan)
        with suppress(InputError):
            fit.merger(PARTIES, prices=True, known_margins="known")
            break
    with pytest.warns(UserWarning, match="of 39 draws, no beta gave the margins"):
        found = fit.intervals(PARTIES, draws=39, prices=True, known_margins="known")
    assert found.prices.totals["lower"].isna().all()


def test_the_keys_of_prices_need_prices(small):
    with pytest.raises(InputError, match=r"has savings.*Add prices=True"):
        small[0].merger(PARTIES, savings=0.1)
    with pytest.raises(InputError, match="has pricing, which is for simulating"):
        small[0].merger(PARTIES, prices=True, pricing="national")
