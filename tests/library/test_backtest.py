"""Backtests on simulated panels, and on Iowa's real openings and closings."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import tradearea

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXACT = tradearea.simulate_periods(400, n_periods=3, seed=3, noise=0, quality=0.2)
NOISY = tradearea.simulate_periods(400, n_periods=3, seed=3, quality=0.2)


def fit(market, stores=None, **keys):
    settings = market.settings | {"periods": None, "period": 2016, "fixed": market.truth.to_dict()}
    return tradearea.fit(market.stores if stores is None else stores, market.tracts, **settings | keys)


def test_the_true_model_predicts_changes_exactly_when_entrants_are_observed():
    found = fit(EXACT, period=2018).backtest(2016, 2018)
    scores, stores = found.scores.set_index("entrants"), found.stores.query("entrants == 'observed'")
    # Not quite exactly: a fit to one period also centres its terms on the stores that closed in it.
    assert_allclose(stores["predicted_change"], stores["observed_change"], atol=0.01)
    assert scores.loc["observed", ["slope", "skill"]].tolist() == pytest.approx([1, 1], abs=0.01)
    assert scores["skill"]["observed"] > scores["skill"]["typical"] > scores["simple_skill"]["typical"]
    assert scores["verdict"]["observed"] == "passes" and scores["in_sample"].all()
    dated = EXACT.stores.drop_duplicates("store_id")
    for event in ("opened", "closed"):
        assert set(found.events["store_id"][found.events["event"] == event]) == set(
            dated["store_id"][dated[event].notna()]
        )


def test_the_scores_are_those_of_a_weighted_regression_within_chains():
    found = fit(NOISY).backtest(2016, 2018)
    for row in found.scores.itertuples():
        stores = found.stores[found.stores["entrants"] == row.entrants]

        def regression(formula, stores=stores):
            return smf.wls(formula, stores, weights=np.sqrt(stores["revenue_before"])).fit(cov_type="HC1")

        for column, scores in (
            ("predicted_change", (row.slope, row.std_error)),
            ("simple_change", (row.simple_slope, row.simple_std_error)),
        ):
            line = regression(f"observed_change ~ {column} + chain")
            assert scores == pytest.approx((line.params[column], line.bse[column]))
        left = regression("I(observed_change - predicted_change) ~ chain").ssr
        assert row.skill == pytest.approx(1 - left / regression("observed_change ~ chain").ssr)


@pytest.mark.parametrize(
    "keys", [{"fixed": {"alpha": 0.13}}, {"fixed": {}, "period": None, "periods": [2016, 2017]}]
)
def test_scored_stores_later_revenues_cannot_leak(keys):
    before = fit(NOISY, **keys).backtest(2016, 2018).stores
    stores = NOISY.stores.copy()
    later = stores["store_id"].isin(before["store_id"]) & (stores["period"] == 2018)
    stores.loc[later, "revenue"] = np.random.default_rng(0).permutation(stores["revenue"][later])
    after = fit(NOISY, stores, **keys).backtest(2016, 2018).stores
    assert (after["observed_change"] - before["observed_change"]).std() > 0.5
    for column in ("predicted_change", "simple_change"):
        assert_allclose(after[column], before[column], atol=1e-9)


def test_typical_entrants_use_no_later_revenue_but_the_total():
    stores = NOISY.stores.copy()
    later = stores["period"] == 2018
    stores.loc[later, "revenue"] = stores["revenue"][later].mean()
    before, after = (
        fit(NOISY, each).backtest(2016, 2018).stores.query("entrants == 'typical'") for each in (None, stores)
    )
    assert_allclose(after["predicted_change"], before["predicted_change"], atol=1e-9)


def test_a_model_that_understates_diversion_fails_and_its_mergers_say_so():
    wrong = fit(NOISY, fixed={"alpha": 0.6, "mu[grocery]": 1.0, "mu[club]": 1.0, "mu[supercenter]": 1.0})
    with pytest.warns(UserWarning, match="Diversion cannot be trusted: the model understates it"):
        wrong.backtest(2016, 2018)
    with pytest.warns(UserWarning, match="fails its backtest"):
        wrong.merger(["Alder", "Birch"])


def test_borrowed_parameters_and_chains_that_the_fit_never_saw_can_be_backtested():
    stores = NOISY.stores.assign(
        chain=NOISY.stores["chain"].mask(NOISY.stores["opened"] > "2017", "Newcomer")
    )
    assert fit(NOISY, stores).backtest(2016, 2018).scores["slope"][0] == pytest.approx(1, abs=0.3)
    lent = tradearea.borrow(NOISY.stores, NOISY.tracts).backtest(2016, 2018).scores
    assert lent["slope"].notna().all() and not lent["in_sample"].any()


def test_backtests_that_cannot_be_made_are_explained():
    still = fit(tradearea.simulate_periods(200, n_periods=2, turnover=0))
    for periods, words in (
        ((2016, 2017), "No store opened or closed between 2016 and 2017"),
        ((2017, 2016), "Swap from and to"),
        ((2016, 2030), "No store has period 2030"),
        ((2016, 2016), "both 2016"),
    ):
        with pytest.raises(tradearea.InputError, match=words):
            still.backtest(*periods)


def test_iowa(reference):
    stores = pd.read_csv(reference / "data/iowa-panel/stores.csv", dtype={"store_id": str})
    tracts = pd.read_csv(reference / "data/iowa/tracts.csv", dtype={"tract_id": str})
    model = {"utility": "distance + distance:log(income) + chain", "outside": "log(income) + log(density)"}
    found = tradearea.fit(stores, tracts, **model, nests="format", radius=10, periods="all")
    scores = found.backtest(2016, 2019).scores.iloc[0]
    assert found.converged and 0.75 < scores["slope"] < 1.3 and scores["skill"] > 0


def test_a_chain_that_the_fit_never_saw_has_one_stand_in_in_both_periods():
    def predicted(chain):
        """Stores out of every tract's reach make this chain the commonest in 2017."""
        stores = EXACT.stores.copy()
        stores.loc[stores["store_id"].isin(stores["store_id"][:8]) & (stores["period"] < 2018), "chain"] = (
            "Gone"
        )
        far = stores[stores["chain"] == chain].iloc[[0] * 500].drop(columns=["opened", "closed"])
        far = far.assign(store_id=[f"far{n}" for n in range(500)], period=2017, lat=10.0, revenue=np.nan)
        found = fit(EXACT, pd.concat([stores, far], ignore_index=True), period=2018).backtest(2016, 2017)
        return found.stores["predicted_change"]

    chains = EXACT.stores["chain"].value_counts().index
    assert_allclose(predicted(chains[0]), predicted(chains[1]), atol=0.02)
