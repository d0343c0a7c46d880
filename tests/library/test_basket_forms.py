"""one_chain, the rest of the shop and characteristics, against every basket written out."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plain_basket_panels import World
from scipy.special import logsumexp, softmax

from tradearea.errors import InputError
from tradearea.estimation.basket.characteristics import with_characteristics
from tradearea.estimation.basket.estimate import fit
from tradearea.estimation.basket.form import form_warnings, modelled
from tradearea.estimation.basket.objective import Adaptive, evaluate, pack
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.pricing.demand import Demand, by_price, invented_substitution
from tradearea.estimation.basket.pricing.stops import stop_shares
from tradearea.estimation.basket.simulation.households import choose_baskets
from tradearea.estimation.basket.warnings import substitution_warnings

REST = Options(correction="rest_of_shop")
FORMS = [
    Options(correction="none", one_chain=True),
    Options(correction="none", one_chain=True, max_units=2),
    replace(REST, one_chain=True, max_units=2),
    replace(REST, max_units=2),
]


class Small:
    """Four households, with travel, a chain out of reach, a pair off sale in a week, time effects and two terms."""

    def __init__(self, options, shape=(2, 3)):
        rng, self.options = np.random.default_rng(0), options
        sample, _ = World(np.full(shape, 2.5), one_chain=True, rest=0.0).panel(4, 11, 0)
        distance = rng.uniform(0, 3, (4, shape[1]))
        distance[1, 0], sample.price[2, 0, 1] = np.inf, np.nan
        sample.units[sample.household == 1, :, 0] = sample.units[sample.week == 2, 0, 1] = 0
        more = {"terms": ["a", "b"], "characteristics": rng.normal(size=(4, *shape, 2)), "distance": distance}
        self.sample = modelled(replace(sample, period=np.arange(11) % 2, periods=["x", "y"], **more), options)
        xi = rng.uniform(1, 3, self.sample.price.shape[1:])
        self.p = Parameters(1.5, 0.4, 1.0, 0.5, 0.3, xi, np.array([0, 0.4]), np.array([0.3, -0.2]))
        alpha = np.repeat(rng.uniform(1, 2, (4, 2)), 2, axis=1)
        self.tastes = Tastes(alpha, rng.normal(1, 2, (4, 4)), rng.dirichlet(np.ones(4), 4))
        ways = list(product(range(options.max_units + 1), repeat=shape[1]))
        ways = [each for each in ways if np.count_nonzero(each) <= 1 or not options.one_chain]
        rest = [list(product((0, 1), repeat=shape[1]))] * self.sample.has_rest
        self.baskets = np.array(list(product(*[ways] * shape[0], *rest)))
        self.stops = self.baskets.any(axis=1).sum(axis=1)

    def utilities(self, i, price, phi, alpha, cost):
        """(tastes, baskets)"""
        p, b = self.p, self.baskets
        level = p.xi + self.sample.characteristics[i] @ p.beta
        level[: self.sample.n_listed] += phi
        u = np.tensordot(b, level, 2) - p.tau * b.any(axis=1) @ np.minimum(self.sample.distance[i], 1e9)
        u[(b * np.isnan(price)).any(axis=(1, 2))] = -np.inf
        return u - np.outer(alpha, np.tensordot(b, np.nan_to_num(price), 2)) - np.outer(cost, self.stops)

    def weeks(self, alpha, cost):
        """For each household-week: the household, the utilities and the basket that was chosen."""
        s = self.sample
        for i, t, units in zip(s.household, s.week, s.units, strict=True):
            u = self.utilities(i, s.price[t], self.p.phi[s.period[t]], alpha[i], cost[i])
            yield i, u, (self.baskets == units).all(axis=(1, 2)).argmax()


@pytest.mark.parametrize(
    ("options", "shape"), [*product(FORMS, [(2, 3)]), (FORMS[0], (3, 5)), (FORMS[0], (5, 2))]
)
def test_the_likelihood_equals_enumeration(options, shape):
    """Dear products and a negative shopping cost are where inclusion and exclusion would lose every digit."""
    small = Small(options, shape)
    alpha, cost = (
        np.tile(each.ravel(), (4, 1)) for each in np.meshgrid([-150, -2, 1, 12.0], [-30, -1, 3, 25.0])
    )
    wanted = np.zeros(alpha.shape)
    for i, u, chosen in small.weeks(alpha, cost):
        wanted[i] += u[:, chosen] - logsumexp(u, axis=1)
    found = Panel(small.sample, options).log_likelihood(small.p, alpha, cost[:, :, None])
    assert_allclose(found[:, :, 0], wanted, rtol=1e-13, atol=1e-10)


@pytest.mark.parametrize(
    "options", [*FORMS, Options(one_chain=True), Options(one_chain=True, bought_only=True)]
)
def test_scores_equal_differences(options):
    small = Small(options)
    panel, x = Panel(small.sample, options), pack(small.p)
    nodes = Adaptive(panel, 3).nodes(x)
    steps = 1e-5 * np.eye(len(x))
    wanted = [(evaluate(panel, nodes, x + h)[0] - evaluate(panel, nodes, x - h)[0]) / 2e-5 for h in steps]
    assert_allclose(evaluate(panel, nodes, x)[1].sum(axis=0), wanted, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("options", FORMS)
def test_demand_equals_enumeration(options):
    small = Small(options)
    demand, tastes, phi = Demand(small.sample, options, small.p, small.tastes), small.tastes, 0.4 * 5 / 11
    units, price = small.baskets[:, :2].reshape(-1, 6), np.zeros(small.p.xi.shape)
    price[:2] = demand.mean_prices.reshape(2, 3)
    quantities, slopes, surplus = 0, 0, 0
    for i in range(4):
        every = small.utilities(i, price, phi, tastes.alpha[i], tastes.shopping_cost[i])
        for u, alpha, weight in zip(every, tastes.alpha[i], tastes.weight[i] / 4, strict=True):
            quantities += weight * softmax(u) @ units
            slopes -= weight * alpha * np.cov(units.T, aweights=softmax(u), ddof=0)
            surplus += weight / alpha * (logsumexp(u) - logsumexp(u[~units.any(axis=1)]))
    found = demand.at(demand.mean_prices)
    assert_allclose(found.quantities, quantities, rtol=1e-12)
    assert_allclose(found.slopes, slopes, rtol=0, atol=1e-10)
    assert found.surplus == pytest.approx(surplus, rel=1e-12)
    assert (found.slopes[0, 1] > 1e-3) == options.one_chain

    weekly = [
        tastes.weight[i] @ softmax(u, axis=1) for i, u, _ in small.weeks(tastes.alpha, tastes.shopping_cost)
    ]
    assert_allclose(
        stop_shares(demand)["predicted_weeks"], np.bincount(small.stops, np.mean(weekly, axis=0), 4)
    )
    bands = by_price(small.sample, options, small.p, tastes)
    totals = (
        (bands["predicted"] * bands["n_household_weeks"]).groupby([bands["product_id"], bands["chain"]]).sum()
    )
    assert_allclose(totals, np.sum(weekly, axis=0) @ units)


def test_the_demos_simulator_equals_enumeration():
    small, same = Small(FORMS[2], (2, 2)), np.zeros(40_000, int)
    sample = replace(small.sample, household=same, week=same + 1)
    tastes = Tastes(*np.ones((3, 4, 1)))
    units = choose_baskets(sample, small.p, small.options, tastes, np.random.default_rng(0)).units
    wanted = len(same) * softmax(small.utilities(0, sample.price[1], 0.4, [1], [1])[0])
    found = np.array([(units == basket).all(axis=(1, 2)).sum() for basket in small.baskets])
    assert found.sum() == len(same)
    # Pearson's statistic, within four standard deviations of its mean.
    assert ((found - wanted) ** 2 / wanted).sum() < len(found) + 4 * np.sqrt(2 * len(found))


def errors(world, sample, options):
    """The fit, and each estimate's error in standard errors."""
    found = fit(sample, options)
    rows = found.estimates().set_index("parameter")
    return found, (rows["estimate"] - rows.index.map(world.truth())) / rows["std_error"]


def names(sample, options):
    return [name for name, _ in form_warnings(sample, options)]


@pytest.mark.parametrize("seed", range(3))
def test_one_chain_with_the_rest_of_the_shop_recovers_the_truth(seed):
    world = World(one_chain=True, rest=2.0, shopping_cost=4.0)
    found, missed = errors(world, world.panel(80, 40, seed)[0], replace(REST, one_chain=True))
    assert len(missed) == 12 and (missed.abs() < 3.5).all() and not found.warnings()


def test_the_weights_fail_when_listed_products_are_seldom_bought_alone_and_say_so():
    world = World(rest=3.0, shopping_cost=4.0)
    sample = world.panel(60, 40, 0)[0]
    found, missed = errors(world, sample, Options())
    assert missed["shopping_cost"] < -5 and "failed_correction" in dict(found.warnings())
    for options, n_warnings in ((Options(), 1), (Options(correction="none"), 0)):
        invented = invented_substitution(Demand(sample, options, found.parameters, found.tastes))
        assert len(substitution_warnings({"invented_elasticity": invented.abs().max()}, False)) == n_warnings


@pytest.mark.parametrize("seed", range(3))
def test_each_form_warns_on_the_others_data_and_not_on_its_own(seed):
    for truth, assumed in product([False, True], repeat=2):
        found = names(World(one_chain=truth).panel(40, 30, seed)[0], Options(one_chain=assumed))
        assert "other_form" in found if truth != assumed else not found
    assert not names(World(rest=-2.0).panel(40, 30, seed)[0], Options())
    assert names(World(rest=0.0).panel(40, 30, seed)[0], Options()) == ["correction_holds"]


def test_a_few_weeks_at_two_chains_are_left_out_and_counted():
    sample, options = World(one_chain=True).panel(40, 30, 0)[0], Options(one_chain=True)
    sample.units[[3, 77], 1] = 1
    [(name, text)] = form_warnings(sample, options)
    assert name == "suits_form" and text.startswith("2 household-weeks left out")
    assert Panel(sample, options).n_weeks.tolist() == [29, 30, 29, *[30] * 37]


def test_a_rest_of_the_shop_that_is_nearly_always_bought_hides_the_shopping_cost():
    sample = World(rest=6.0, shopping_cost=8.0).panel(40, 30, 0)[0]
    assert names(sample, REST) == ["failed_correction"]
    with pytest.raises(InputError, match="No listed product was bought at a chain without anything else"):
        fit(replace(sample, unlisted_at=sample.unlisted_at | sample.units.any(axis=1)), REST)
    with pytest.raises(InputError, match="nothing unlisted was bought"):
        fit(World().panel(5, 5, 0)[0], REST)


def described(sample, wealth, formula, pair_effects=True):
    homes = pd.DataFrame({"household_id": sample.households, "wealth": wealth, "tau": wealth, "both": 1})
    products = pd.DataFrame({"product_id": sample.products, "fancy": [True, False, False], "both": 1})
    return with_characteristics(sample, formula, homes[::-1], products[::-1], pair_effects)


def test_characteristics_are_recovered():
    world = World(beta=(0.6, -0.3), one_chain=True)
    sample, wealth = world.panel(100, 30, 0)
    sample = described(sample, wealth, "wealth + wealth:fancy")
    # Wealth is centred on the sample's mean, which xi takes up.
    centred = replace(world, xi=world.xi + wealth.mean() * np.array([[0.3], [-0.3], [-0.3]]))
    found, missed = errors(centred, sample, Options(one_chain=True))
    assert (missed.abs() < 3.5).all() and (found.estimates()["std_error"].iloc[-2:] < 0.15).all()


def test_characteristics_can_take_the_place_of_xi():
    world = World(np.array([[3.5, 3.0], [2.5, 2.0], [2.5, 2.0]]))
    sample = described(*world.panel(80, 30, 0), "chain + fancy", pair_effects=False)
    rows = fit(sample, Options(pair_effects=False)).estimates().set_index("parameter").iloc[4:]
    assert list(rows.index) == ["chain[c0]", "chain[c1]", "fancy"]
    assert ((rows["estimate"] - [2.5, 2.0, 1.0]).abs() < 3.5 * rows["std_error"]).all()


def test_terms_have_a_base_and_bad_ones_are_refused():
    sample, wealth = World().panel(6, 3, 0)
    assert described(sample, wealth, "wealth + wealth:chain").terms == ["wealth", "wealth:chain[c1]"]
    faults = {
        "fancy": "set  pair_effects = false",
        "welth": 'Did you mean "?wealth',
        "both": "both the households and the products",
        "log(wealth)": r"household h\d+.*blank or not finite",
        "I(wealth * fancy)": "mixes",
        "tau": "a parameter's name",
    }
    for formula, words in faults.items():
        with pytest.raises(InputError, match=words):
            described(sample, wealth - wealth.mean(), formula)
