"""The store choice likelihood and its maximiser, against plain arithmetic and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp
from simulated_households import TASTES, simulate_shoppers

from tradearea import InputError, fit_store_choice
from tradearea.cython_ext import kernel_threads
from tradearea.cython_ext.store_choice import PARAMETERS
from tradearea.estimation.core.likelihood import Likelihood, best_of, covariance, maximise, probe
from tradearea.estimation.store_choice.objective import Objective
from tradearea.estimation.store_choice.prices import over_categories, period_of
from tradearea.estimation.store_choice.sample import build_sample, derived_budgets, recorded_spend
from tradearea.estimation.store_choice.simulation.choices import simulate_trips
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.store_choice import StoreChoiceModel

COUPLES = {"couple": TASTES["couple"]}
TRUTH = np.array([getattr(TASTES["couple"], name) for name in PARAMETERS])


@pytest.fixture(scope="module")
def data():
    return simulate_shoppers(800, 0, COUPLES)


def fit(data, starts=1, **changes):
    frames = {
        name: changes.pop(name, getattr(data, name)) for name in ("stores", "households", "trips", "prices")
    }
    return fit_store_choice(**frames, starts=starts, **changes)


def values(found, column="estimate"):
    return found.estimates.set_index("parameter")[column]


def sample_of(data, stores=None, **rule):
    stores, prices = data.stores if stores is None else stores, over_categories(data.prices)
    return build_sample(
        stores, data.households, data.trips, prices, StoreChoiceModel(), ChoiceRule(**rule), "mi"
    )


def plain_log_likelihood(choices, x):
    distance, parking, size, price, delta, gamma, sigma, mu, *effects = x
    found = []
    for t, trip in enumerate(choices.trips.itertuples()):
        pairs, j = slice(*choices.start[t : t + 2]), choices.chosen[t] - choices.start[t]
        miles, spaces, area, log_price = choices.values[:, pairs]
        known = delta + price * log_price + trip.log_budget + size * area
        share = stats.norm(gamma * known[j] - price, abs(gamma) * sigma)
        level = known + (trip.share - share.mean()) / gamma
        utility = distance * miles + parking * spaces + mu * level * np.exp(log_price) ** -gamma
        utility += np.array(effects)[choices.chain[pairs]] if effects else 0
        found.append(utility[j] - logsumexp(utility) + share.logpdf(trip.share))
    return np.array(found)


@pytest.mark.parametrize(("gamma", "n_chains"), [(0.2, 0), (0.6, 5), (3.0, 0), (-0.4, 5)])
def test_the_kernel_equals_the_model_as_written_and_its_scores_equal_differences(data, gamma, n_chains):
    choices = sample_of(data, radius=7).choices
    choices = choices.where(np.arange(len(choices)) < 21)
    assert np.ptp(np.diff(choices.start)) > 5
    x = np.r_[TRUTH, np.linspace(-1, 1, n_chains)]
    x[PARAMETERS.index("gamma")] = gamma
    objective = Objective(choices, n_chains > 0)
    scores = objective(x)[1].copy()
    assert objective.by_trip == pytest.approx(plain_log_likelihood(choices, x), rel=1e-12)
    for j, step in enumerate(np.diag(1e-5 * np.where(x == 0, 1, x))):
        up, down = (objective(x + move) and objective.by_trip.copy() for move in (step, -step))
        numerical = (up - down) / (2 * step[j])
        assert scores[:, j] == pytest.approx(numerical, rel=1e-6, abs=1e-6 * np.abs(numerical).max())


def test_the_thread_count_changes_no_digit():
    objective, found = Objective(sample_of(simulate_shoppers(10_001, 0, COUPLES)).choices), []
    for threads in (1, 3):
        with kernel_threads(threads):
            value, scores = objective(TRUTH)
        found.append((value, scores.tobytes()))
    assert found[0] == found[1]


def test_simulated_spend_satisfies_roys_identity(data):
    taste = TASTES["couple"].model_copy(update={"sigma": 0.0})
    trips = simulate_trips(data.stores, data.households, data.prices, {"couple": taste})
    trips = trips.merge(data.households, on="household_id").merge(data.stores, on="store_id")
    trips = trips.merge(data.prices.rename(columns={"period": "date"}), on=["chain", "region", "date"])
    p, y, h = trips["value"].to_numpy(), trips["budget"].to_numpy(), 1e-5

    def utility(p, y):
        level = taste.delta + taste.price * np.log(p) + np.log(y) + taste.size * trips["size"].to_numpy()
        return taste.mu * level * p**-taste.gamma

    quantity = -(utility(p + h, y) - utility(p - h, y)) / (utility(p, y + h) - utility(p, y - h))
    assert trips["spend"].to_numpy() / p == pytest.approx(quantity, rel=1e-6)


def test_each_types_tastes_are_recovered_and_only_like_types_pool():
    tastes = TASTES | {"twin": TASTES["couple"]}
    found = fit(simulate_shoppers(4500, 0, tastes), starts=3)
    rows, checks = found.estimates, found.fits
    truth = [
        getattr(tastes[kind], name) for kind, name in zip(rows["segment"], rows["parameter"], strict=True)
    ]
    assert (abs(rows["estimate"] - truth) < 3.5 * rows["std_error"]).all()
    assert (rows.query("parameter == 'gamma'")["std_error"] < 0.01).all()
    assert checks.eval("converged and n_same == 3 and smallest_eigenvalue > 0 and probe_gain < 0").all()
    tests = found.pooling_tests
    assert tests["df"].tolist() == [16, 8, 8, 8]
    assert (tests["p_value"] < 0.001).tolist() == [True, True, False, True]
    pooled = fit(simulate_shoppers(4500, 0, tastes), pool_types=True).fits["log_likelihood"].sum()
    assert tests["statistic"][0] == pytest.approx(2 * (checks["log_likelihood"].sum() - pooled))


def test_units_move_only_the_parameters_that_carry_them(data):
    pence = fit(
        data,
        stores=data.stores.assign(size=data.stores["size"] * 1e4),
        households=data.households.assign(budget=data.households["budget"] * 100),
        trips=data.trips.assign(spend=data.trips["spend"] * 100),
    )
    expected = values(fit(data))
    expected["delta"] -= np.log(100)
    expected["size"] /= 1e4
    assert values(pence).to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6, abs=0)


def test_repeating_a_households_trip_adds_no_precision(data):
    again = pd.concat([data.trips.assign(date=data.trips["date"] + pd.Timedelta(days=n)) for n in range(3)])
    once, thrice = fit(data), fit(data, trips=again)
    assert thrice.fits["std_errors"].tolist() == ["clustered"]
    assert values(thrice, "std_error").to_numpy() == pytest.approx(
        values(once, "std_error").to_numpy(), rel=0.01
    )


def test_chain_effects_are_recovered_and_a_chain_never_chosen_ends_on_its_bound():
    taste = TASTES["couple"].model_copy(update={"chain_effects": {"Elm": 1.0, "Fir": -50.0}})
    with pytest.warns(UserWarning, match=r"Chain\[Fir\] ended on a bound|chain\[Fir\] ended on a bound"):
        found = fit(simulate_shoppers(2000, 0, {"couple": taste}), chain_effects=True, base_chain="Ash")
    assert found.converged
    assert values(found, "status")[["chain[Ash]", "chain[Fir]"]].tolist() == ["fixed", "on bound"]
    assert abs(values(found)["chain[Elm]"] - 1) < 3 * values(found, "std_error")["chain[Elm]"] < 0.6


def test_a_share_that_falls_with_the_budget_gives_a_negative_gamma():
    taste = TASTES["couple"].model_copy(update={"gamma": -0.15})
    found = fit(simulate_shoppers(800, 0, {"couple": taste}))
    assert abs(values(found)["gamma"] + 0.15) < 3 * values(found, "std_error")["gamma"] < 0.03


def test_a_term_that_is_absent_or_constant_is_held_at_zero(data):
    with pytest.warns(UserWarning, match="held at 0") as caught:
        found = fit(data, stores=data.stores.drop(columns="parking").assign(size=9000))
    assert len(caught) == 2
    assert values(found).to_dict() == pytest.approx(
        values(fit(data, fixed={"parking": 0, "size": 0})).to_dict()
    )
    assert found.converged


def test_a_tiny_type_takes_the_pooled_fit_and_a_share_above_one_is_kept(data):
    households = data.households.assign(household_type=["rare"] * 5 + ["couple"] * 795)
    households.loc[7, "budget"] = data.trips["spend"][7] / 1.01
    with pytest.warns(UserWarning, match="rare: fewer than 50 households|On 1 trip .* above the") as caught:
        found = fit(data, households=households)
    assert len(caught) == 2
    assert found.fits["n_observations"].tolist() == [795, 5]
    with pytest.warns(UserWarning, match="above the"):
        pooled = fit(data, households=households.drop(columns="household_type"))
    assert found.estimates.query("segment == 'rare'")["estimate"].tolist() == values(pooled).tolist()


def test_a_fit_cut_short_says_so(data):
    with pytest.warns(UserWarning, match="DID NOT CONVERGE"):
        found = fit(data, max_iterations=1)
    assert "DID NOT CONVERGE" in repr(found)
    assert found.estimates["std_error"].isna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: {"prices": d.prices.assign(value=1.0)}, "price cannot be told from delta"),
        (lambda d: {"prices": d.prices.assign(region=d.prices["region"] + "ern")}, "800 with no price"),
        (lambda d: {"prices": d.prices.assign(value=-1)}, "position 0: value -1 is negative"),
        (lambda d: {"households": d.households.drop(columns="budget")}, "cannot be a share of itself"),
        (lambda d: {"households": d.households.assign(budget=100)}, "same budget"),
        (lambda d: {"households": d.households.drop(columns=["lat", "lon"])}, "800 with no location"),
        (lambda d: {"stores": d.stores.assign(size=d.stores["size"].shift())}, "S000: size is blank"),
        (lambda d: {"trips": d.trips[:20]}, "Only 20 households"),
        (lambda d: {"fixed": {"gama": 1}}, 'Did you mean "gamma"'),
        (lambda d: {"fixed": {"sigma": 0}}, "divides by it"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(data, change, message):
    with pytest.raises(InputError, match=message):
        fit(data, **change(data))


def test_a_store_is_an_option_only_in_the_weeks_that_it_is_open(data):
    busiest = data.trips["store_id"].mode()[0]
    closed = pd.to_datetime(np.where(data.stores["store_id"] == busiest, "2024-04-01", None))
    found = sample_of(data, data.stores.assign(closed=closed), nearest=150)
    late = data.trips.query("store_id == @busiest and date >= '2024-04-01'")
    assert found.set_aside["household_id"].tolist() == late["household_id"].tolist() != []
    assert (np.diff(found.choices.start) == 150 - (found.choices.trips["date"] >= "2024-04-01")).all()


def test_a_derived_budget_is_the_spend_of_four_weeks():
    days = pd.date_range("2024-01-01", periods=10, freq="7D")
    trips = pd.DataFrame({"household_id": ["weekly"] * 10 + ["brief"] * 2 + ["once"], "spend": 25.0})
    trips["date"] = [*days, *days[:2], days[0]]
    assert derived_budgets(recorded_spend(trips)).to_dict() == pytest.approx({"weekly": 100, "brief": 50})


def test_categories_are_weighted_and_a_part_of_the_basket_is_no_price():
    prices = pd.DataFrame(
        {
            "chain": ["A", "A", "B"],
            "category": ["milk", "tea", "milk"],
            "value": [1.0, 2.0, 0.5],
            "weight": [3, 1, 3],
        }
    ).assign(period="2024-01-01")
    assert over_categories(prices)["value"].tolist() == [1.25]
    assert over_categories(prices, max_unpriced=0.25)["value"].tolist() == [1.25, 0.5]
    assert over_categories(prices.drop(columns="weight"))["value"].tolist() == [1.5]


def test_a_day_outside_the_periods_has_none():
    days = np.array(["2023-01-31", "2023-02-28", "2023-03-31", "2023-04-01"], "datetime64[D]")
    assert period_of(days, np.array(["2023-02-01", "2023-03-01"], "datetime64[D]")).tolist() == [-1, 0, 1, -1]


def test_the_maximiser_equals_a_normal_samples_closed_form_and_respects_bounds():
    y = np.random.default_rng(0).normal(3e6, 2e5, 500)

    def evaluate(x):
        z = (y - x[0]) / x[1]
        return np.sum(-np.log(x[1]) - z**2 / 2), np.c_[z, z**2 - 1] / x[1]

    problem = Likelihood(evaluate, np.array([-np.inf, 1.0]), np.full(2, np.inf))
    found = maximise(problem, np.array([1e6, 1e6]))
    assert found.converged
    assert found.x == pytest.approx([y.mean(), y.std()], rel=1e-9)
    assert covariance(problem, found)[0, 0] == pytest.approx(y.var() / 498, rel=1e-5)
    capped = maximise(Likelihood(evaluate, problem.lower, np.array([2.9e6, np.inf])), np.array([1e6, 1e6]))
    assert capped.converged
    assert capped.x == pytest.approx([2.9e6, np.sqrt(np.mean((y - 2.9e6) ** 2))], rel=1e-9)


def test_the_checks_catch_a_lesser_peak_a_trough_and_a_flat_direction():
    y = np.r_[-5.1, -4.9, 4.8, 5.0, 5.2]
    wide = np.full(2, np.inf)

    def cauchy(x):
        gap = y - x.sum()
        return -np.log1p(gap**2).sum(), np.repeat((2 * gap / (1 + gap**2))[:, None], len(x), axis=1)

    problem = Likelihood(cauchy, -wide[:1], wide[:1])
    lesser, higher = (maximise(problem, np.array([start])) for start in (-5.0, 5.0))
    assert lesser.converged and best_of([lesser, higher]) == (higher, 1)
    assert not maximise(Likelihood(cauchy, -wide, wide), np.ones(2)).converged
    y = np.r_[-2.1, -1.9, 1.8, 2.0, 2.2]
    assert (
        probe(problem, maximise(problem, np.array([-2.0])))[0]
        > 0
        > probe(problem, maximise(problem, y[3:4]))[0]
    )
    y = np.r_[-5.0, 5.0]
    trough = maximise(problem, np.zeros(1))
    assert not trough.converged and trough.smallest_eigenvalue < 0


def test_the_seed_that_drew_the_budgets_does_not_repeat_them_as_shocks():
    data, tastes = simulate_shoppers(400), TASTES["couple"]
    budget = np.random.default_rng(0).lognormal(4.6, 0.35, 400)
    households = data.households.assign(budget=budget, household_type="couple")
    prices = data.prices[data.prices["period"] == data.prices["period"].min()]
    share = simulate_trips(data.stores, households, prices, TASTES, seed=0)["spend"] / budget
    noise = np.std(share - np.polyval(np.polyfit(np.log(budget), share, 1), np.log(budget)))
    assert noise == pytest.approx(tastes.gamma * tastes.sigma, rel=0.2)
