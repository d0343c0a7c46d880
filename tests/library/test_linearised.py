"""Intervals from a line through the figures, against those from every draw worked out in full."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tradearea
from tradearea.api.deal import make_deal
from tradearea.competition import over_draws
from tradearea.competition.intervals import intervals
from tradearea.estimation.core.linearised import Line, Scales, probes
from tradearea.estimation.revenue.effects import Rematcher
from tradearea.study.intervals import Intervals
from tradearea.study.merger import Merger

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MERGER = Merger(parties=["Alder", "Birch"], prices=True)


def some_draws(seed):
    """Correlated, with one parameter fixed, one often on a bound and one that repeats another."""
    rng = np.random.default_rng(seed)
    draws = rng.normal(size=(60, 4)) @ rng.normal(size=(4, 4)) * [1, 1e-4, 100, 1]
    return np.c_[np.minimum(draws, [np.inf, np.inf, np.inf, 0]), np.full(60, 0.1), 2 * draws[:, 0]]


def line_through(figures, draws, scales):
    points, weights = probes(draws)
    return Line(figures(points), weights, scales)


@given(st.integers(0, 1000))
def test_probes_stay_in_range_and_add_up_to_the_draws(seed):
    draws = some_draws(seed)
    points, weights = probes(draws)
    slack = 1e-12 * np.ptp(draws, axis=0)
    assert len(points) == 5
    assert ((draws.min(axis=0) - slack <= points) & (points <= draws.max(axis=0) + slack)).all()
    assert (np.abs(points[0] + weights @ (points[1:] - points[0]) - draws) <= 1e3 * slack).all()


def test_a_line_is_exact_for_linear_figures_and_for_shares_that_are_linear_in_logs():
    def figures(x):
        return np.c_[3 * x[:, 0] - x[:, 2], np.minimum(np.exp(x[:, 0] - 2), 1), 0 * x[:, 0]]

    draws = some_draws(0)
    line = line_through(figures, draws, Scales.joined([Scales.of(1, 1e-9), Scales.of(2, 1e-9, 1)]))
    np.testing.assert_allclose(line.at(slice(None)), figures(draws), atol=1e-9)
    assert line.check(figures(draws[:8])).is_passed


@pytest.mark.parametrize("bent", [np.square, np.abs, lambda x: np.where(x > 0, np.nan, x)])
def test_one_bent_or_blank_figure_of_its_kind_is_seen(bent):
    def figures(x):
        return np.c_[x[:, :1] * np.arange(1, 200), bent(x[:, 0])]

    draws = some_draws(0)
    line = line_through(figures, draws, Scales.joined([Scales.of(199, 1e-9), Scales.of(1, 1e-9)]))
    assert not line.check(figures(draws[:8])).is_passed


def drawn(matched, noise, **settings):
    market = tradearea.simulate_market(500, seed=1, noise=noise)
    keys = market.settings | {"match_revenues": matched, "fixed": {"alpha": market.truth["alpha"]}}
    flows = tradearea.fit(market.stores, market.tracts, **keys)._flows
    deals = {"deal": (make_deal(MERGER, flows.market.stores), MERGER)}
    return intervals(flows, Intervals(draws=79, **settings), deals, 0)


def tables(found):
    screen, prices = found.mergers["deal"], found.prices["deal"]
    return {"chains": found.chains, **vars(screen), **{f"price {k}": v for k, v in vars(prices).items()}}


@pytest.mark.parametrize("matched", [True, False])
def test_linearised_ends_are_near_those_of_full_draws(matched):
    line, full = drawn(matched, 0.02, linearise=True), drawn(matched, 0.02)
    assert (line.linearised, full.linearised) == ("all" if matched else "prices", None)
    for (name, ours), theirs in zip(tables(line).items(), tables(full).values(), strict=True):
        if not (matched or name.startswith("price")):
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
        for lower in (column for column in ours if column.endswith("lower")):
            ends = [lower, lower.replace("lower", "upper")]
            width = theirs[ends[1]] - theirs[ends[0]]
            wide = width > 0.01 * width.median()
            gaps = (ours[ends] - theirs[ends]).abs().max(axis=1)[wide] / width[wide]
            assert gaps.median() < 0.03 and gaps.quantile(0.95) < 0.1, (name, lower)
        for chance in (column for column in ours if column.startswith("chance")):
            assert (ours[chance] - theirs[chance]).abs().max() < 0.1


def test_a_line_that_fails_its_check_is_not_used():
    line, full = drawn(True, 0.6, linearise=True), drawn(True, 0.6, linearise=False)
    assert line.linearised is None
    for ours, theirs in zip(tables(line).values(), tables(full).values(), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_a_large_study_is_linearised_unless_it_says_no(monkeypatch):
    monkeypatch.setattr(over_draws, "_MUCH_WORK", 1000)
    assert drawn(False, 0.02).linearised == "prices"
    assert drawn(False, 0.02, linearise=False).linearised is None


def test_a_parameter_is_absorbed_only_if_every_store_that_it_moves_has_an_effect():
    market = tradearea.simulate_market(300, seed=1, noise=0.05)
    stores = market.stores.copy()
    stores.loc[stores.index[stores["chain"] == "Birch Foods"][0], "revenue"] = np.nan
    fitted = tradearea.fit(stores, market.tracts, **market.settings | {"match_revenues": True})._fitted
    rematcher, names = Rematcher.of(fitted), np.array(fitted.demand.names)
    assert "chain[Cedar Fresh]" in names[rematcher.absorbed]
    for position, name in enumerate(names):
        moved = fitted.parameters - 0.03 * (names == name)
        change = rematcher.at(moved).shares(moved).share - fitted.shares.share
        assert (np.abs(change).max() < 1e-5) == rematcher.absorbed[position], name


def test_the_few_figures_that_miss_the_check_are_marked_and_widened():
    """Two stores have terms of their own, which the data hardly determine."""
    market = tradearea.simulate_market(3000, seed=2, noise=0.03)
    rare = market.stores.index[market.stores["owner"] == "Alder"][10:12]
    stores = market.stores.assign(rare=1.0 * market.stores.index.isin(rare))
    keys = market.settings | {"match_revenues": True, "fixed": {"alpha": market.truth["alpha"]}}
    fit = tradearea.fit(
        stores, market.tracts, **keys | {"utility": keys["utility"] + " + rare + rare:distance"}
    )
    line, full = (fit.intervals(MERGER.parties, draws=119, linearise=each) for each in (True, False))
    assert line.linearised == "all" and "rough" not in full.tracts
    for ours, theirs, column in (
        (line.tracts, full.tracts, "delta"),
        (line.stores, full.stores, "diversion"),
    ):
        lower, upper = f"{column}_lower", f"{column}_upper"
        width = theirs[upper] - theirs[lower]
        short = np.maximum(ours[lower] - theirs[lower], theirs[upper] - ours[upper]) / width
        short = short[width > 0.1 * width[width > 0].median()]
        # Left as they were, the worst would fall short by nine tenths of the full interval.
        assert short.max() < 1 / 3 and short[ours["rough"]].median() < 0.05
        assert 0 < ours["rough"].mean() < 0.05
