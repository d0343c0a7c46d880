import numpy as np
import plain_model
import pytest
from plain_model import numerical_jacobian
from small_market import RADIUS, plain, small_market

from tradearea.cython_ext import layout
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.estimate import estimate
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

RICH = (
    "(distance + log(size) + standard:log(checkouts)):log(income) + distance + log1p(distance):standard"
    " + chain + chain:age"
)
MODELS = {
    "nested": RevenueModel(utility=RICH, outside="log(income) + age:log(income)", nests="format"),
    "plain logit": RevenueModel(utility=RICH, outside="age"),
    "text tract factors": RevenueModel(
        utility="distance:region + chain:region + log(size):region:age + age", outside="region", nests="chain"
    ),
    "no pair factor": RevenueModel(utility="chain", nests="format"),
}
STORES, TRACTS = small_market(n_stores=50, n_tracts=70)


def build(stores=STORES, tracts=TRACTS):
    return Market.build(stores, tracts, ChoiceRule(radius=RADIUS), "mi")


@pytest.fixture(scope="module")
def market():
    return build()


@pytest.fixture(params=[10**6, 40], ids=["one lane", "many lanes"])
def lanes(request, monkeypatch):
    monkeypatch.setattr(layout, "PAIRS_PER_LANE", request.param)


def at_random(market, model, threads=None):
    demand, rng = Demand(market, model, Coding(), learn=True, threads=threads), np.random.default_rng(1)
    return demand, np.r_[rng.normal(0, 0.3, demand.n_terms), rng.uniform(0.15, 0.6, len(demand.nests)), 0.2]


@pytest.mark.parametrize("name", MODELS)
def test_shares_and_revenues_equal_plain_numpy(market, lanes, name):
    demand, x = at_random(market, MODELS[name])
    oracle = plain(market.stores, market.tracts, MODELS[name].nests)
    parameters = dict(zip(demand.names, x, strict=True))
    expected, shares = oracle.shares(parameters), demand.shares(x)
    np.testing.assert_allclose(demand.revenues(x), oracle.revenues(parameters), rtol=1e-10)
    np.testing.assert_allclose(shares.share, expected[shares.tract, shares.store], rtol=1e-10)
    np.testing.assert_allclose(shares.outside, 1 - expected.sum(axis=1), atol=1e-12)
    assert len(shares.share) == oracle.available.sum()
    assert shares.outside[market.pairs.sizes == 0].min() == 1


@pytest.mark.parametrize("name", MODELS)
def test_jacobian_equals_numerical_derivatives_of_plain_numpy(market, lanes, name):
    demand, x = at_random(market, MODELS[name])
    oracle = plain(market.stores, market.tracts, MODELS[name].nests)
    expected = numerical_jacobian(
        lambda x: np.log(oracle.revenues(dict(zip(demand.names, x, strict=True)))), x
    )
    revenues, levels = demand.jacobian(x)
    np.testing.assert_allclose(revenues, demand.revenues(x), rtol=1e-13)
    np.testing.assert_allclose(levels / revenues[:, None], expected, rtol=1e-6, atol=1e-7)
    some = np.array([7, 3, 20])
    np.testing.assert_allclose(demand.jacobian(x, some, logs=True)[1], expected[some], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("n_levels", range(1, 8))
def test_every_unrolled_width_of_the_tract_basis(n_levels):
    market = build(tracts=TRACTS.assign(region=[f"r{t % n_levels}" for t in range(len(TRACTS))]))
    demand, x = at_random(market, RevenueModel(utility="distance:region + log(size)", nests="format"))
    oracle = plain(market.stores, market.tracts)
    expected = numerical_jacobian(
        lambda x: np.log(oracle.revenues(dict(zip(demand.names, x, strict=True)))), x
    )
    np.testing.assert_allclose(demand.jacobian(x, logs=True)[1], expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("mu", [0.01, 1.0])
@pytest.mark.parametrize("effects", [(700, 699.99, -700, 700), (-700, -700, -700, -700), (0, 0.01, 0, -700)])
@pytest.mark.parametrize("outside", [-700, 0, 700])
def test_stable_at_extreme_utilities_and_small_mu(mu, effects, outside):
    market = build(tracts=TRACTS.assign(everywhere=True))
    model = RevenueModel(utility="distance + chain", outside="everywhere", nests="format")
    demand = Demand(market, model, Coding(), learn=True)
    x = np.array([-0.01, *effects, outside, mu, mu, 0.1])
    shares, (revenues, jacobian) = demand.shares(x), demand.jacobian(x)
    distance = plain_model.haversine(market.tracts, market.stores)
    utility = (
        -0.01 * distance + market.stores["chain"].map(dict(zip("ABCD", effects, strict=True))).to_numpy()
    )
    nest = (market.stores["format"] == "grocery").to_numpy(int)
    expected = plain_model.shares(
        np.where(distance <= RADIUS, utility, -np.inf), np.full(len(distance), outside), nest, x[-3:-1]
    )
    np.testing.assert_allclose(shares.share, expected[shares.tract, shares.store], rtol=1e-8, atol=1e-300)
    total = np.bincount(shares.tract, shares.share, len(distance)) + shares.outside
    np.testing.assert_allclose(total, 1, rtol=1e-13)
    np.testing.assert_allclose(revenues, shares.budget @ expected, rtol=1e-8, atol=1e-290)
    assert np.isfinite(jacobian).all()


def test_jacobian_is_accurate_at_the_lowest_mu(market):
    demand = Demand(market, RevenueModel(utility="distance + chain", nests="format"), Coding(), learn=True)
    x = np.array([-0.02, 0.01, 0.0, 0.02, 0.0, 0.01, 0.01, 0.1])
    expected = numerical_jacobian(lambda x: np.log(demand.revenues(x)), x, step=1e-7)
    np.testing.assert_allclose(demand.jacobian(x, logs=True)[1], expected, rtol=1e-6, atol=1e-6)


def test_any_thread_count_gives_the_same_bits(market, monkeypatch):
    monkeypatch.setattr(layout, "PAIRS_PER_LANE", 20)
    results = []
    for threads in (1, 2, 5):
        demand, x = at_random(market, MODELS["nested"], threads)
        assert len(demand.tiles.lane_tile) > 5
        arrays = [demand.revenues(x), demand.shares(x).share, demand.utilities(x), *demand.jacobian(x)]
        results.append([array.tobytes() for array in arrays])
    assert results[0] == results[1] == results[2]


def test_a_fit_has_the_same_bits_for_any_row_order_and_thread_count(monkeypatch):
    monkeypatch.setattr(layout, "PAIRS_PER_LANE", 300)
    stores, tracts = small_market()
    model = RevenueModel(utility="distance + log(size) + chain", outside="log(income)", nests="format")
    first = estimate(build(stores, tracts), model, threads=1).estimate
    shuffled = build(stores.sample(frac=1, random_state=1), tracts.sample(frac=1, random_state=2))
    second = estimate(shuffled, model, threads=2).estimate
    assert (first.values, first.covariance) == (second.values, second.covariance)
