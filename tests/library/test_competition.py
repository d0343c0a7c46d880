"""Competition measures against numerical derivatives of predicted revenue, and against plain pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_model import haversine
from small_market import small_market

import tradearea
from tradearea import InputError
from tradearea.competition.guidelines import thresholds_of, verdicts
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.spatial.choice_sets import choice_sets
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.merger import Merger
from tradearea.study.revenue import RevenueModel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORES, TRACTS = small_market(n_stores=24, n_tracts=40)
STORES = STORES.assign(owner=np.resize(list("VWXYZ"), len(STORES)), moved=False)
PAIRS = choice_sets(TRACTS, STORES, ChoiceRule(radius=15), "mi")
DISTANCES = Market(STORES, TRACTS, PAIRS).pair_table(PAIRS.tract, PAIRS.store, distance=PAIRS.distance)
DISTANCES = DISTANCES.astype({"tract_id": str, "store_id": str})
STEP = 1e-5

UTILITY_TERMS = [
    "log1p(distance):log(income)",
    "I(distance**2 / 100):standard",
    "sqrt(distance):log1p(distance):age",
    "log(size):I(income / 30000):log(income)",
    "chain:sqrt(income / 1e4)",
    "region:min(distance, 6)",
    "standard:log(checkouts):exp(-distance / 5):I(log(income / 1e4)**2)",
]
OUTSIDE_TERMS = ["log(income)", "age:I(1e4 / income)", "region:max(income / 3e4, 1)", "age"]


def model(utility="distance + chain", outside="log(income)", nests="format", seed=0, stores=STORES):
    """A model at random parameters. `moved` adds utility to any store that it is true for."""
    formulas = {"utility": f"{utility} + moved", "outside": outside, "nests": nests}
    market = Market.build(stores, TRACTS, ChoiceRule(nearest=99), "mi", DISTANCES)
    names = Demand(market, RevenueModel(**formulas), Coding(), learn=True).names
    rng = np.random.default_rng(seed)
    fixed = {n: rng.uniform(0.25, 1) if n.startswith(("mu[", "alpha")) else rng.normal(0, 0.3) for n in names}
    return tradearea.fit(
        stores, TRACTS, distances=DISTANCES, nearest=99, fixed=fixed | {"moved": STEP}, **formulas
    )


models = st.builds(
    model,
    st.lists(st.sampled_from(UTILITY_TERMS), unique=True).map(lambda terms: " + ".join(["distance", *terms])),
    st.lists(st.sampled_from(OUTSIDE_TERMS), unique=True).map(" + ".join),
    st.sampled_from(["format", "chain", None]),
    st.integers(0, 1000),
)


def column(name):
    return (
        STORES.set_index("store_id")[name]
        if name != "store"
        else STORES.set_index(STORES["store_id"])["store_id"]
    )


def response(fit, members):
    """Each tract's change in spending at each store when `members` gain utility."""
    before, after = fit.flows(), fit.flows(STORES.assign(moved=members))
    return before.assign(change=(after["revenue"] - before["revenue"]) / STEP).astype(
        {"store_id": str, "tract_id": str}
    )


@settings(max_examples=12)
@given(models, st.sampled_from(list(STORES["store_id"])))
def test_elasticities_are_numerical_derivatives(fit, store):
    found = fit.elasticities("store")
    up, down = (
        np.log(fit.predict(tracts=TRACTS.assign(income=TRACTS["income"] * np.exp(h)))) for h in (STEP, -STEP)
    )
    np.testing.assert_allclose(found["income_elasticity"], (up - down) / (2 * STEP), rtol=1e-5, atol=1e-6)

    moved = DISTANCES["store_id"] == store
    up, down = (
        np.log(
            fit.predict(distances=DISTANCES.assign(distance=DISTANCES["distance"] * np.exp(h * moved)))[store]
        )
        for h in (STEP, -STEP)
    )
    assert found["distance_elasticity"][store] == pytest.approx((up - down) / (2 * STEP), rel=1e-5, abs=1e-6)

    weighted = found.mul(found["predicted"], axis=0).groupby(column("chain")).sum()
    means = weighted.div(found["predicted"].groupby(column("chain")).sum(), axis=0)
    measures = ["distance_elasticity", "income_elasticity"]
    np.testing.assert_allclose(fit.elasticities()[measures], means[measures], rtol=1e-10)


@settings(max_examples=12)
@given(models, st.sampled_from(["store", "chain", "owner"]), st.integers(0, len(STORES) - 1))
def test_semi_elasticities_and_diversion_are_numerical_derivatives(fit, by, row):
    groups = column(by)
    source = groups.iloc[row]
    flows = response(fit, (groups == source).to_numpy())
    log_income = np.log(TRACTS.set_index("tract_id")["income"][flows["tract_id"].unique()])
    flows["priced"] = flows["change"] * flows["tract_id"].map(1 - 0.4 * (log_income - log_income.mean()))
    totals = flows.groupby(flows["store_id"].map(groups))[["revenue", "change", "priced"]].sum()
    own = totals.loc[source]
    assert fit.elasticities(by)["own_semi_elasticity"][source] == pytest.approx(
        own["change"] / own["revenue"], rel=1e-4
    )

    table = fit.diversion(by, price_sensitivity=-0.4)
    found = table[table[f"from_{by}"] == source].set_index(f"to_{by}").drop("(outside)")
    rivals = totals.loc[list(found.index)]
    assert len(rivals) == len(totals) - 1
    np.testing.assert_allclose(found["diversion"], -rivals["change"] / own["change"], rtol=1e-3, atol=1e-8)
    np.testing.assert_allclose(
        found["price_diversion"], -rivals["priced"] / own["priced"], rtol=1e-3, atol=1e-8
    )
    np.testing.assert_allclose(
        found["semi_elasticity"], rivals["change"] / own["revenue"], rtol=1e-3, atol=1e-8
    )


@settings(max_examples=20)
@given(models, st.sampled_from(["store", "chain", "owner", "region"]), st.sampled_from([0, 0.02, 1]))
def test_diversion_sums_to_one_and_responses_are_symmetric(fit, by, smallest):
    source, target = f"from_{by}", f"to_{by}"
    table = fit.diversion(by, price_sensitivity=0.3, min_diversion=smallest)
    np.testing.assert_allclose(table.groupby(source)[["diversion", "price_diversion"]].sum(), 1, rtol=1e-9)
    assert (table["diversion"] >= 0).all()

    slopes = (
        fit.diversion(by)
        .astype({source: str, target: str})
        .pivot(index=source, columns=target, values="semi_elasticity")
    )
    responses = slopes.drop(columns="(outside)").mul(fit.elasticities(by)["predicted"], axis=0).fillna(0)
    assert (responses < 0).any(axis=None)
    np.testing.assert_allclose(responses, responses.T, rtol=1e-10)


def test_a_chain_within_a_region_is_a_set_of_stores():
    stores = STORES.assign(region=np.resize(["east", "east", "west"], len(STORES)))
    fit = model(stores=stores.assign(both=stores["region"] + stores["chain"]))
    np.testing.assert_allclose(
        fit.diversion(["region", "chain"])["diversion"], fit.diversion("both")["diversion"]
    )


def plain_hhi(fit, owners):
    flows = fit.flows().astype({"store_id": str, "tract_id": str})
    spend = flows.groupby(["tract_id", flows["store_id"].map(owners)])["revenue"].sum()
    shares = spend / spend.groupby("tract_id").transform("sum")
    return 10_000 * (shares**2).groupby("tract_id").sum(), shares.unstack(), flows


def by_store(flows, values):
    spend = flows.groupby("store_id")["revenue"].sum()
    return (flows["revenue"] * flows["tract_id"].map(values)).groupby(flows["store_id"]).sum() / spend


def test_concentration_by_tract_store_and_region():
    stores = STORES.assign(region=np.resize(["east", "north", "west", "west"], len(STORES)))
    fit = model(stores=stores)
    hhi, _, flows = plain_hhi(fit, column("owner"))
    pd.testing.assert_series_equal(fit.concentration()["hhi"], hhi, check_names=False)
    np.testing.assert_allclose(fit.concentration("store")["hhi"], by_store(flows, hhi))
    west = TRACTS.set_index("tract_id").loc[hhi.index].query("region == 'west'")
    sales = fit.predict()[stores["store_id"][stores["region"] == "west"]].groupby(column("owner")).sum()
    found = fit.concentration("region").loc["west"]
    assert found["hhi"] == pytest.approx(np.average(hhi[west.index], weights=west["population"]))
    assert found["conventional_hhi"] == pytest.approx(((100 * sales / sales.sum()) ** 2).sum())


@settings(max_examples=10)
@given(models, st.lists(st.sampled_from("VWXYZ"), min_size=2, max_size=4, unique=True))
def test_a_merger_equals_relabelling_the_owners(fit, parties):
    found = fit.merger(parties, margin=0.25)
    before, shares, flows = plain_hhi(fit, column("owner"))
    after, *_ = plain_hhi(fit, column("owner").replace(parties, "merged"))
    tracts, stores = found.tracts.set_index("tract_id"), found.stores.set_index("store_id")
    assert list(tracts.index) == list(shares.index[shares[parties].count(axis=1) >= 2])
    for name, values in {
        "hhi_after": after,
        "delta": after - before,
        "merged_share": shares[parties].sum(axis=1),
    }.items():
        np.testing.assert_allclose(tracts[name], values[tracts.index], atol=1e-8)
        np.testing.assert_allclose(stores[name], by_store(flows, values)[stores.index], atol=1e-8)

    rivals = fit.diversion("store").astype({"from_store": str, "to_store": str})
    to_owner = rivals["to_store"].map(column("owner"))
    partners = rivals[to_owner.isin(parties) & (to_owner != rivals["from_store"].map(column("owner")))]
    expected = partners.groupby("from_store")["diversion"].sum()[stores.index]
    np.testing.assert_allclose(stores["diversion"], expected, atol=1e-12)
    np.testing.assert_allclose(stores["guppi"], 0.25 * expected, atol=1e-12)
    np.testing.assert_allclose(stores["offsetting_saving"], expected / 3, atol=1e-12)
    assert list(stores["n_partner_stores"]) == list(
        (partners["diversion"] > 0).groupby(partners["from_store"]).sum()[stores.index]
    )


@settings(max_examples=8)
@given(st.sampled_from(list(STORES["store_id"])), st.integers(0, 1000))
def test_parties_that_share_no_tract_flag_nothing(store, seed):
    shared = DISTANCES["tract_id"].isin(DISTANCES["tract_id"][DISTANCES["store_id"] == store])
    far = ~STORES["store_id"].isin(DISTANCES["store_id"][shared])
    assume(far.any())
    owner = np.select([STORES["store_id"] == store, far], ["P", "Q"], "rest")
    zero = dict.fromkeys(["presumed_delta", "presumed_guppi", "scrutiny_delta", "scrutiny_guppi"], 0)
    found = model(seed=seed, stores=STORES.assign(owner=owner)).merger(
        ["P", "Q"], guidelines="custom", thresholds=zero
    )
    assert found.tracts.empty
    assert set(found.stores["verdict"]) == {"no_concern"}
    assert (found.stores[["delta", "diversion"]] == 0).all(axis=None)


@pytest.mark.parametrize(
    ("rules", "hhi", "delta", "share", "guppi", "verdict"),
    [
        ({}, 1801, 101, 0.1, 0, "presumed"),
        ({}, 1800, 101, 0.3, 0, "no_concern"),
        ({}, 1000, 101, 0.31, 0, "presumed"),
        ({}, 9000, 100, 0.9, 0.5, "no_concern"),
        ({"guidelines": "us-2010"}, 2501, 201, 0, 0, "presumed"),
        ({"guidelines": "us-2010"}, 2500, 201, 1, 0, "scrutiny"),
        ({"guidelines": "us-2010"}, 1500, 101, 0, 0, "scrutiny"),
        ({"guidelines": "us-2010"}, 1499, 900, 1, 0, "no_concern"),
        ({"thresholds": {"presumed_hhi": 3000}}, 2000, 500, 0.2, 0, "no_concern"),
        ({"thresholds": {"scrutiny_guppi": 0.05}}, 900, 10, 0.1, 0.06, "scrutiny"),
        ({"guidelines": "custom", "thresholds": {"presumed_guppi": 0.1}}, 9000, 900, 1, 0.1, "no_concern"),
        ({"guidelines": "custom", "thresholds": {"presumed_guppi": 0.1}}, 900, 9, 0, 0.11, "presumed"),
        ({"guidelines": "custom", "thresholds": {"presumed_delta": 50}}, 900, 51, 0, 0, "presumed"),
    ],
)
def test_verdicts_at_the_thresholds(rules, hhi, delta, share, guppi, verdict):
    limits = thresholds_of(Merger(parties=["a", "b"], **rules))
    assert list(verdicts(limits, *(np.array([value]) for value in (hhi, delta, share, guppi)))) == [verdict]


@pytest.mark.parametrize(
    ("parties", "words"),
    [
        (["Hy Vea", "W"], 'Did you mean "Hy-Vee"'),
        (["A", "W"], "a chain, owned by"),
        (["w", "W "], "twice"),
        (["W"], "two or more"),
    ],
)
def test_wrong_parties_are_explained(parties, words):
    with pytest.raises(InputError, match=words):
        model(stores=STORES.replace({"owner": {"V": "Hy-Vee"}})).merger(parties)


def test_price_sensitivity_must_stay_positive():
    with pytest.raises(InputError, match="would like higher prices"):
        model().diversion(price_sensitivity=-5)


def test_tracts_take_the_region_of_their_nearest_store():
    stores = STORES.assign(region=np.where(STORES["lat"] > 41.35, "N", "S"))
    fixed = {"distance": -0.3, "alpha": 0.1}
    table = tradearea.fit(
        stores, TRACTS.drop(columns="region"), utility="distance", fixed=fixed
    ).concentration("region")
    north = stores["region"].to_numpy()[haversine(TRACTS, stores).argmin(axis=1)] == "N"
    assert table["population"].to_dict() == {
        "N": TRACTS["population"][north].sum(),
        "S": TRACTS["population"][~north].sum(),
    }
    assert table.notna().all(axis=None)
