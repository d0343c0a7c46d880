"""Fits to several periods, on panels that are simulated month by month."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tradearea
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.panel import changes, stack
from tradearea.estimation.revenue.panel.changes import Changes, Path
from tradearea.estimation.revenue.periods import spans
from tradearea.study.choice_rule import ChoiceRule

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXACT = tradearea.simulate_periods(400, n_periods=3, seed=1, noise=0, quality=0, turnover=0.1)
NOISY = tradearea.simulate_periods(400, n_periods=3, seed=1, turnover=0.1)


def fit(market=NOISY, stores=None, tracts=None, **keys):
    stores, tracts = market.stores if stores is None else stores, market.tracts if tracts is None else tracts
    return tradearea.fit(stores, tracts, **market.settings | keys)


@pytest.fixture(scope="module")
def noisy():
    return fit()


def assert_true(found, truth=EXACT.truth):
    assert found.converged
    assert_allclose(found.estimates["estimate"][truth.index], truth, rtol=1e-4)


def test_a_panel_with_no_noise_gives_the_true_parameters_and_growth():
    found = fit(EXACT)
    assert_true(found)
    assert_allclose(found._fitted.estimate.panel.growth, [1.03**-2, 1.03**-1, 1], rtol=1e-4)


def test_tracts_may_change_from_period_to_period():
    years = [EXACT.tracts.assign(period=2018 - back) for back in range(3)]
    tracts = pd.concat(
        each.assign(population=each["population"] / 1.03**back) for back, each in enumerate(years)
    )
    density = tradearea.fit(EXACT.stores, EXACT.tracts, utility="distance", radius=10)._fitted.market.tracts
    tracts = tracts.merge(density[["tract_id", "density"]])
    found = fit(EXACT, tracts=tracts)
    assert_true(found)
    assert found._fitted.estimate.panel.growth == [1, 1, 1]
    with pytest.raises(tradearea.InputError, match="the period 2016, and the tracts have only 2017"):
        fit(EXACT, tracts=tracts[tracts["period"] > 2016])


def test_the_result_is_matched_to_the_stores_open_at_the_end(noisy):
    last = NOISY.stores[NOISY.stores["period"] == 2018].set_index("store_id")
    open_stores, effects = last[last["closed"].isna()], noisy.store_effects
    share = (pd.Timestamp("2019-01-01") - open_stores["opened"]).dt.days.fillna(365).clip(upper=365) / 365
    assert set(effects.index) == set(open_stores.index) < set(last.index) and share.min() < 1
    assert_allclose(effects["target"][share.index], open_stores["revenue"] / share)
    kept = effects[effects["matched"]]
    assert_allclose(noisy.predict()[kept.index], kept["target"], rtol=1e-6)
    assert len(kept) > 0.95 * len(effects)


def test_errors_are_clustered_by_store_unless_a_place_is_named(noisy):
    assert f"clustered by store ({NOISY.stores['store_id'].nunique()} clusters)" in str(noisy.summary())
    by_id = fit(std_errors="clustered", cluster="store_id")
    assert_allclose(by_id.estimates["std_error"], noisy.estimates["std_error"])
    by_place = fit(
        stores=NOISY.stores.assign(town=NOISY.stores["lat"].round(1)), std_errors="clustered", cluster="town"
    )
    assert_allclose(by_place.estimates["estimate"], noisy.estimates["estimate"])
    assert not np.allclose(
        by_place.estimates["std_error"].dropna(), noisy.estimates["std_error"].dropna(), rtol=0.05
    )


def test_with_no_events_it_says_what_is_not_identified():
    still = tradearea.simulate_periods(200, n_periods=2, turnover=0)
    with pytest.warns(
        UserWarning, match=r"0 openings and 0 closings. Too few .* mu\[grocery\] \(0\).* alpha \(0\)"
    ):
        assert fit(still, fixed={"mu[club]": 0.7}).converged


def problem(noisy, monkeypatch, most_pairs):
    monkeypatch.setattr(stack, "_MOST_PAIRS", most_pairs)
    monkeypatch.setattr(changes, "_MATCH_TOLERANCE", 1e-12)
    fitted = noisy._fitted
    periods = noisy._data.panel(fitted.market, fitted.estimate.model).stack(["2016", "2017", "2018"])
    levels = Objective(Demand(periods.market, fitted.estimate.model, Coding(), learn=True))
    parameters = NOISY.truth[levels.demand.names].to_numpy()
    return periods, levels, Changes(levels, periods, parameters), levels.pack(parameters)


def differences(function, x, step=1e-5):
    return np.column_stack(
        [(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(len(x))]
    )


@pytest.mark.parametrize("most_pairs", [10**9, 0], ids=["exact", "by_fractions"])
def test_derivatives_agree_with_numerical_ones(noisy, monkeypatch, most_pairs):
    periods, levels, within, x = problem(noisy, monkeypatch, most_pairs)
    assert (periods.market.presence is None) == bool(most_pairs)
    assert_allclose(levels.linearise(x)[1], differences(levels.residuals, x), atol=1e-6)

    within.prepare()
    within.follow(Path(x, np.ones(len(x), bool), np.eye(len(x))), levels.lower, levels.upper)
    numerical, jacobian = differences(within.residuals, x), within.linearise(x)[1]
    assert_allclose(jacobian, numerical, atol=2e-3 * np.abs(numerical).max())
    expected = jacobian[:, -4:].T @ numerical
    assert_allclose(within.moment_slopes(x, jacobian[:, -4:]), expected, atol=2e-3 * np.abs(expected).max())


def test_stretches_add_up_to_the_months_and_fractions_come_close(noisy, monkeypatch):
    market, model = noisy._fitted.market, noisy._fitted.estimate.model
    panel, errors = replace(noisy._data, history=EXACT.stores).panel(market, model), []
    for most_pairs in (10**9, 0):
        monkeypatch.setattr(stack, "_MOST_PAIRS", most_pairs)
        year = panel.stack(["2018"]).market
        predicted = noisy._fitted.estimate.on(year).demand.revenues(EXACT.truth.to_numpy())
        errors.append(np.abs(predicted / year.stores["revenue"] - 1))
    assert errors[0].max() < 1e-10 < errors[1].median() < 0.01


def test_a_new_id_at_a_closed_stores_address_can_be_the_same_store(noisy):
    stores = NOISY.stores.copy()
    sold = stores["store_id"].isin(
        stores["store_id"][stores["opened"].isna() & stores["closed"].isna()].unique()[:20]
    )
    later = sold & (stores["period"] > 2016)
    stores.loc[later, "opened"] = stores.loc[sold & ~later, "closed"] = pd.Timestamp("2017-01-01")
    stores.loc[later, "store_id"] += " again"
    apart, linked = (fit(stores=stores, link_stores=link)._fitted.estimate for link in (False, True))
    before = noisy._fitted.estimate
    assert apart.panel.n_replaced == 20 and apart.panel.n_openings == before.panel.n_openings + 20
    assert linked.panel.n_openings == before.panel.n_openings
    assert_allclose(linked.values, before.values, atol=2e-3)


@pytest.mark.parametrize(
    ("label", "known", "first", "end"),
    [
        ("2019", [], "2019-01-01", "2020-01-01"),
        ("2019Q4", [], "2019-10-01", "2020-01-01"),
        ("2019 H2", [], "2019-07-01", "2020-01-01"),
        ("201902", [], "2019-02-01", "2019-03-01"),
        ("2019-07-01", ["2016-07-01", "2017-07-01"], "2019-07-01", "2020-07-01"),
        ("2019-01-07", ["2019-01-14"], "2019-01-07", "2019-01-14"),
    ],
)
def test_a_periods_days(label, known, first, end):
    assert spans([label], [label, *known]) == [(pd.Timestamp(first), pd.Timestamp(end))]


def relabelled(labels):
    return NOISY.stores.assign(
        period=NOISY.stores["period"].map(dict(zip((2016, 2017, 2018), labels, strict=True)))
    )


@pytest.mark.parametrize(
    ("stores", "keys", "words"),
    [
        (None, {"periods": [2016, 2015]}, "No store has period 2015"),
        (None, {"periods": [2016, 2016]}, "names 2016 twice"),
        (None, {"periods": [2016]}, "two or more periods"),
        (None, {"period": 2016}, "period is for a fit to one period"),
        (relabelled(["2016", "2016Q3", "2018"]), {}, "2016 and 2016Q3 overlap"),
        (relabelled(["FY2016", "FY2017", "FY2018"]), {}, "not clear which days the period FY2018 covers"),
        (NOISY.stores.query("period == 2016"), {}, "only the period 2016"),
        (NOISY.stores.query("period == 2016").drop(columns="period"), {}, "no period column"),
        (
            NOISY.stores.assign(revenue=NOISY.stores["revenue"].mask(NOISY.stores["period"] == 2017)),
            {},
            "revenue in 2017",
        ),
        (
            NOISY.stores.assign(
                closed=NOISY.stores["closed"].mask(NOISY.stores.index == 0, pd.Timestamp("2015-06-01"))
            ),
            {},
            f"store {NOISY.stores['store_id'][0]}: it has revenue in 2016, .* not open then",
        ),
    ],
)
def test_bad_periods_are_explained(stores, keys, words):
    with pytest.raises(tradearea.InputError, match=words):
        fit(stores=stores, **keys)


def test_a_missing_row_is_warned_of():
    stores = NOISY.stores
    steady = stores["store_id"][stores["opened"].isna() & stores["closed"].isna()].iloc[0]
    with pytest.warns(UserWarning, match=f"store {steady}: it has no row for a period between two others"):
        fit(stores=stores[(stores["store_id"] != steady) | (stores["period"] != 2017)])


def test_changes_take_over_distance_when_quality_biases_the_levels():
    errors = []
    for seed in range(4):
        market = tradearea.simulate_periods(
            400, n_periods=3, seed=seed, noise=0.01, quality=0.4, turnover=0.1
        )
        found = fit(market, match_revenues=False)
        error = found.estimates["estimate"]["distance"] - market.truth["distance"]
        errors += [abs(error)] * ("distance" in found._fitted.estimate.panel.from_changes)
    # The levels put distance at about -0.33 in these markets, against a true -0.22.
    assert len(errors) >= 2 and max(errors) < 0.06


def test_a_store_that_is_shut_for_part_of_a_period_leaves_its_place_among_the_nearest():
    stores = pd.DataFrame(
        {
            "store_id": list("abcd"),
            "chain": "A",
            "lat": [40.01, 40.02, 40.03, 40.04],
            "lon": -90.0,
            "period": 2016,
        }
    ).assign(closed=pd.to_datetime(["2016-07-02", None, None, None]))
    tracts = pd.DataFrame({"tract_id": ["t"], "lat": 40.0, "lon": -90.0})
    market = stack.Panel(stores, lambda _: tracts, False, ChoiceRule(nearest=2), "mi").stack(["2016"]).market
    assert list(market.stores["store_id"].iloc[market.pairs.store]) == list("abbc")
    assert list(market.pairs.sizes) == [2, 2] and list(market.duration) == [0.5, 0.5]


def test_closed_stores_that_the_distance_table_lacks_are_named(noisy):
    latest = noisy._fitted.market
    table = latest.pair_table(latest.pairs.tract, latest.pairs.store, distance=latest.pairs.distance)
    lacking = NOISY.stores["store_id"].nunique() - table["store_id"].nunique()
    message = f"and {lacking - 1} other stores: not in the distance table"
    with pytest.warns(UserWarning, match=message):
        found = fit(distances=table.astype({"tract_id": str, "store_id": str}))
    with pytest.warns(UserWarning, match="other stores: not in the distance table"):
        found.backtest(2016, 2018)


def test_one_period_warns_when_it_matches_the_revenue_of_part_of_it(noisy):
    last = NOISY.stores[NOISY.stores["period"] == 2018]
    late = (last["opened"] > "2018-01-01").sum()
    with pytest.warns(UserWarning, match=f"and {late - 1} other stores: it opened during 2018"):
        fit(periods=None, match_revenues=True)
    assert "whole_period_revenues" not in noisy._fitted.estimate.warnings


def test_a_zero_revenue_is_not_sent_to_an_additive_error_which_periods_refuse():
    with pytest.raises(tradearea.InputError, match=r"revenue is 0.* remove the row"):
        fit(stores=NOISY.stores.assign(revenue=NOISY.stores["revenue"].mask(NOISY.stores.index == 0, 0)))


def test_a_store_that_its_dates_have_open_in_a_period_with_no_row_is_named():
    def warning(stores):
        panel = stack.Panel(stores, lambda _: NOISY.tracts, False, ChoiceRule(), "mi")
        return panel.rowless(["2016", "2017", "2018"])

    stores = NOISY.stores
    assert warning(stores) is None
    for column in ("opened", "closed"):
        lost = stores.index[stores[column].between("2017-04-01", "2017-09-01") & (stores["period"] == 2017)][
            0
        ]
        expected = f"store {stores['store_id'][lost]}: by its {column} date it was open in 2017"
        assert warning(stores.drop(lost)).startswith(expected)
