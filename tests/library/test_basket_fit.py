"""Fitting the basket model: recovery, standard errors, what it refuses, and each household's own fit."""

from dataclasses import replace

import numpy as np
import plain_baskets as plain
import pytest
from scipy.optimize import minimize
from simulated_households import THREE_STORES, simulate_weeks

from tradearea.errors import InputError
from tradearea.estimation.basket import search
from tradearea.estimation.basket.estimate import fit, fit_households, posterior
from tradearea.estimation.basket.objective import Adaptive
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.results import CHECKS
from tradearea.estimation.basket.sample import listing_only

SMALL = replace(THREE_STORES, xi=np.array([[3, 1], [1.5, 2]]))
PLAIN = Options(correction="none")


def simulated(truth=SMALL, options=PLAIN, n_households=40, n_weeks=16, travel=False):
    return simulate_weeks(truth, options, n_households, n_weeks, np.random.default_rng(0), travel)[0]


def table(found):
    return found.estimates().set_index("parameter")


def warnings(found):
    assert {check for check, _ in found.warnings()} <= set(CHECKS)
    return " ".join(text for _, text in found.warnings())


def assert_recovers(found, truth):
    rows, wanted = table(found), truth.named(found.sample)
    assert found.converged
    assert list(rows.index) == list(wanted.index)
    assert ((rows["estimate"] - wanted).abs() < 3.5 * rows["std_error"]).all()


@pytest.mark.parametrize(("distribution", "max_units"), [("normal", 1), ("lognormal", 2)])
def test_recovers_the_truth_with_nothing_unlisted(distribution, max_units):
    options, truth = Options(distribution, "none", max_units), replace(SMALL, tau=0.3, phi=np.array([0, 0.5]))
    found = fit(simulated(truth, options, 200, 24, travel=True), options)
    assert_recovers(found, truth)
    assert table(found)["std_error"].max() < 0.35
    assert not found.warnings()
    assert found.checks()["probe_gain"].item() < 0
    assert found.statistics()["n_observations"].item() == 4800
    np.testing.assert_allclose(table(found)["estimate"], found.parameters.named(found.sample))


def test_more_time_effects_than_households():
    truth = replace(SMALL, phi=np.sin(np.arange(32)) / 2)
    assert_recovers(fit(simulated(truth, n_households=30, n_weeks=32), PLAIN), truth)


def test_the_correction_removes_most_of_the_bias():
    everything = simulated(THREE_STORES, n_households=24, n_weeks=104)
    listed = listing_only(everything, [0, 2], [0, 1])
    whole, plainly, corrected = (
        fit(*each).parameters.shopping_cost
        for each in ((everything, PLAIN), (listed, PLAIN), (listed, Options()))
    )
    assert plainly < whole - 0.4
    assert abs(corrected - whole) < 0.2


def test_standard_errors_equal_a_sandwich_from_the_adaptive_likelihood():
    sample = simulated(n_households=60)
    found = fit(sample, PLAIN)
    x, free, fine = found.solution.optimum.x, found.solution.optimum.free, Adaptive(Panel(sample, PLAIN), 21)
    hessian = [
        (fine(x + h)[1] - fine(x - h)[1]).sum(axis=0)[free] / 2e-4 for h in 1e-4 * np.eye(len(x))[free]
    ]
    influence = fine(x)[1][:, free] @ np.linalg.inv(hessian)
    sandwich = (influence**2).sum(axis=0) * 60 / 59
    wanted = np.sqrt(np.maximum(sandwich, -np.diag(np.linalg.inv(hessian))))
    wanted[[1, 3]] /= 2 * np.sqrt(x[[1, 3]])
    np.testing.assert_allclose(table(found)["std_error"], wanted, rtol=0.02)


def test_the_unit_of_money_changes_only_alpha():
    sample = simulated()
    dollars, cents = fit(sample, PLAIN), fit(replace(sample, price=100 * sample.price), PLAIN)
    scale = np.r_[100, 100, np.ones(6)]
    np.testing.assert_allclose(table(cents)["estimate"] * scale, table(dollars)["estimate"], rtol=1e-3)


def test_identical_households_end_with_no_spread():
    one = simulated(n_households=1, n_weeks=80)
    copies = {name: np.concatenate([getattr(one, name)] * 3) for name in ("week", "units", "unlisted")}
    sample = replace(one, households=list("abc"), household=np.repeat(range(3), 80), **copies)
    found, held = fit(sample, PLAIN), fit(sample, PLAIN, {"alpha_sd": 0, "shopping_cost_sd": 0})
    spreads = ["alpha_sd", "shopping_cost_sd"]
    assert found.converged and held.converged
    assert table(found).loc[spreads, ["estimate", "status"]].to_numpy().tolist() == [[0, "on bound"]] * 2
    assert set(table(held).loc[spreads, "status"]) == {"fixed"}
    assert "alpha_sd ended at 0" in warnings(found) and "3 households" in warnings(found)
    p = held.parameters
    wanted = sum(plain.log_likelihood(sample, PLAIN, p, i, p.alpha, p.shopping_cost) for i in range(3))
    assert [found.log_likelihood, held.log_likelihood] == pytest.approx([wanted] * 2, abs=1e-6)


def test_coarse_quadrature_is_refined_or_reported(monkeypatch):
    sample = simulated(replace(SMALL, shopping_cost=6, shopping_cost_sd=3), n_households=100)
    monkeypatch.setattr(search, "NODES", (4, 15, 25))
    refined = fit(sample, PLAIN)
    assert refined.solution.n_nodes == 15 and not refined.warnings()
    monkeypatch.setattr(search, "NODES", (5, 15))
    monkeypatch.setattr(search, "_GAIN", np.inf)
    assert "More than 5 quadrature nodes" in warnings(fit(sample, PLAIN))


def test_an_unfinished_fit_says_so():
    found = fit(simulated(), PLAIN, max_iterations=2)
    assert not found.converged and "DID NOT CONVERGE" in warnings(found)
    assert table(found)["std_error"].isna().all() and not table(found)["converged"].any()


def test_everything_fixed_gives_the_likelihood_and_tastes():
    sample = simulated()
    found = fit(sample, PLAIN, SMALL.named(sample).to_dict())
    assert found.converged and set(table(found)["status"]) == {"fixed"}
    np.testing.assert_allclose(found.tastes.weight, posterior(sample, PLAIN, SMALL).weight)


def test_a_pair_and_a_period_without_purchases_are_named():
    sample = simulated(replace(SMALL, phi=np.zeros(4)))
    sample.units[:, 1, 0] = sample.units[sample.period[sample.week] == 2] = 0
    found = fit(sample, PLAIN)
    assert found.converged and found.parameters.xi[1, 0] == -np.inf
    assert "xi[product 2, chain 1]" in warnings(found) and "phi[period 3]" in warnings(found)
    assert table(found).loc["phi[period 3]", "status"] == "not identified"


def test_a_period_with_one_household_is_estimated():
    sample = simulated(replace(SMALL, phi=np.zeros(2)), n_households=60)
    alone = np.bincount(sample.household, sample.units.sum(axis=(1, 2))).argsort()[30]
    kept = (sample.period[sample.week] == 0) | (sample.household == alone)
    rows = {name: getattr(sample, name)[kept] for name in ("household", "week", "units", "unlisted")}
    found = fit(replace(sample, **rows), PLAIN)
    assert found.converged and 0.2 < table(found).loc["phi[period 2]", "std_error"] < 2


def test_a_pair_that_is_always_bought_has_no_estimate():
    sample = simulated()
    sample.units[:, 1, 0] = 1
    found = fit(sample, PLAIN)
    assert not found.converged and "cannot determine xi[product 2, chain 1]." in warnings(found)


def with_first(array, value):
    return np.concatenate([np.full_like(array[:1], value), array[1:]])


@pytest.mark.parametrize(
    ("change", "fixed", "message"),
    [
        (lambda s: s, {"shoping_cost": 1}, 'Did you mean "shopping_cost"'),
        (lambda s: s, {"alpha_sd": -1}, "0 or more"),
        (lambda s: s, {"alpha": 0}, "lognormal alpha is positive"),
        (lambda s: replace(s, distance=None), {"tau": 1}, "no distances"),
        (lambda s: replace(s, price=s.price * 0 + s.price[0]), {}, "tell alpha from xi"),
        (lambda s: replace(s, price=s.price * 0 + s.period[:, None, None] + 1), {}, "tell alpha from .*phi"),
        (lambda s: replace(s, price=1 - s.price), {}, "buy no less when prices are higher"),
        (lambda s: listing_only(s, [0], [0]), {}, "tell shopping_cost from xi"),
        (lambda s: listing_only(s, [0], [0, 1]), {}, "tell shopping_cost from xi"),
        (lambda s: replace(s, distance=s.distance * 0 + 2), {}, "tell shopping_cost from tau. The distance"),
        (
            lambda s: listing_only(replace(s, price=s.price * 0 + 1), [0], [0]),
            {"alpha": 4, "shopping_cost": 3},
            "tell alpha_sd from shopping_cost_sd",
        ),
        (lambda s: replace(s, units=s.units * 0), {}, "No household bought"),
        (lambda s: replace(s, units=s.units * s.period[s.week, None, None]), {}, "was bought in period 1"),
        (lambda s: replace(s, units=s.units * 2), {}, "Raise max_units"),
        (lambda s: replace(s, price=with_first(s.price, np.nan)), {}, "no price there"),
        (
            lambda s: replace(s, distance=with_first(s.distance, np.inf)),
            {},
            '"household 1" .* out of its reach',
        ),
        (lambda s: replace(s, distance=with_first(s.distance, np.nan)), {}, "distance is missing"),
        (lambda s: replace(s, household=s.household[::-1]), {}, "sorted by household"),
        (lambda s: [s, replace(s, households=s.households[::-1])], {}, "same households"),
    ],
)
def test_refusals(change, fixed, message):
    with pytest.raises(InputError, match=message):
        fit(change(simulated(replace(SMALL, phi=np.zeros(2)), travel=True)), PLAIN, fixed)


def test_each_household_is_fitted_on_its_own():
    sample = simulated(n_households=4, n_weeks=40)
    sample.units[sample.household == 0] = 0
    sample.units[sample.household == 1] = [[1, 0], [0, 1]]
    rows = fit_households(sample, PLAIN, SMALL)
    assert list(rows["status"]) == ["never bought", "unbounded", "estimated", "estimated"]
    assert rows.loc[:1, ["alpha", "shopping_cost", "alpha_std_error"]].isna().all(axis=None)
    assert rows["posterior_shopping_cost"][0] > SMALL.shopping_cost > rows["posterior_shopping_cost"][1]

    def loss(x):
        return -plain.log_likelihood(sample, PLAIN, SMALL, 2, x[0], x[1])

    best, h = minimize(loss, [4.0, 3.0]).x, 1e-3 * np.eye(2)
    hessian = [[loss(best + a + b) - loss(best + a) - loss(best + b) + loss(best) for a in h] for b in h]
    np.testing.assert_allclose(rows.loc[2, ["alpha", "shopping_cost"]].astype(float), best, atol=1e-4)
    np.testing.assert_allclose(
        rows.loc[2, ["alpha_std_error", "shopping_cost_std_error"]].astype(float),
        1e-3 * np.sqrt(np.diag(np.linalg.inv(hessian))),
        rtol=0.01,
    )


@pytest.mark.parametrize(("price", "distance"), [(1e5, 0.01), (0.01, 1e5)])
def test_the_units_of_price_and_distance_do_not_change_the_fit(price, distance):
    sample = simulated(replace(SMALL, tau=0.3), travel=True)
    other = replace(sample, price=sample.price * price, distance=sample.distance * distance)
    usual, found = (table(fit(each, PLAIN))["estimate"] for each in (sample, other))
    found[["alpha", "alpha_sd", "tau"]] *= [price, price, distance]
    np.testing.assert_allclose(found, usual, atol=1e-4)
