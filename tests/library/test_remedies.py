"""Remedies against a plain screen of every possible package."""

import itertools

import numpy as np
import pandas as pd
import pytest
from small_market import small_market

import tradearea
from tradearea import InputError
from tradearea.competition.remedies import search
from tradearea.cython_ext import kernel_threads

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIXED = {"distance": -0.2, "log(size)": 1.0, "alpha": 0.13}
STANDARDS = [
    ({}, lambda hhi, delta, share: (delta > 100) & ((hhi > 1800) | (share > 0.3))),
    ({"guidelines": "us-2010"}, lambda hhi, delta, share: (delta > 200) & (hhi > 2500)),
    (
        {"guidelines": "custom", "thresholds": {"presumed_share": 0.4}},
        lambda hhi, delta, share: (delta > 1e-7) & (share > 0.4 + 1e-11),
    ),
    ({"guidelines": "custom", "thresholds": {"presumed_delta": 300}}, lambda hhi, delta, share: delta > 300),
]


def market(seed, owners="PPPPQQQQRRBBBCCDDEFG"):
    stores, tracts = small_market(seed=seed, n_stores=len(owners), n_tracts=40)
    stores = stores.assign(owner=list(owners)).drop(columns="revenue")
    return tradearea.fit(stores, tracts, utility="distance + log(size)", fixed=FIXED, radius=16), stores


class PlainScreen:
    def __init__(self, fit, stores, parties, buyer, test):
        spend = fit.flows().astype({"tract_id": str, "store_id": str})
        spend = spend.pivot(index="tract_id", columns="store_id", values="revenue")
        spend = spend.reindex(columns=stores["store_id"]).fillna(0)
        self.ids, self.revenue = spend.index, spend.sum().to_numpy()
        self.shares = spend.div(spend.sum(axis=1), axis=0).to_numpy()
        self.owner, self.parties, self.buyer, self.test = stores["owner"].to_numpy(str), parties, buyer, test
        self.before = self.hhi(self.owner)

    def hhi(self, owner):
        return ((100 * self.shares @ (owner[:, None] == np.unique(owner))) ** 2).sum(axis=1)

    def figures(self, sold):
        owner = np.where(sold, self.buyer, np.where(np.isin(self.owner, self.parties), "merged", self.owner))
        hhi = self.hhi(owner)
        return hhi, hhi - self.before, self.shares @ (owner == "merged"), self.shares @ (owner == self.buyer)

    def presumed(self, sold):
        hhi, delta, merged, buyer = self.figures(sold)
        return self.test(hhi, delta, np.maximum(merged, buyer * (self.shares @ sold > 0)))


def test_the_remedy_equals_exhaustive_search(monkeypatch):
    outcomes, sizes = set(), set()
    for seed in range(48):
        rng = np.random.default_rng(seed)
        # Every other market goes to the integer programme, which areas this small would not need.
        monkeypatch.setattr(search, "MOST_ENUMERATED", seed % 2 * 2**20)
        standard, test = STANDARDS[seed // 2 % 4]
        parties, buyer = list(rng.choice(["PQ", "PQ", "PQR"])), str(rng.choice(["B", "C", "Newcomer"]))
        sellers, minimise = parties[: rng.choice([1, 3, 3])], str(rng.choice(["stores", "revenue"]))
        fit, stores = market(seed)
        plain = PlainScreen(fit, stores, parties, buyer, test)

        offered = np.isin(plain.owner, sellers)
        packages = np.zeros((2 ** offered.sum(), len(stores)), bool)
        packages[:, offered] = list(itertools.product([False, True], repeat=offered.sum()))
        flags = np.array([plain.presumed(package) for package in packages])
        costs = packages @ (np.ones(len(stores)) if minimise == "stores" else plain.revenue)
        allowed = ~(flags & ~flags[0]).any(axis=1)
        left, cost = min(zip(flags.sum(axis=1)[allowed], costs[allowed], strict=True))

        found = fit.remedy(parties, buyer, sell_from=sellers, minimise=minimise, **standard)
        sold = stores["store_id"].isin(found.stores["store_id"]).to_numpy()
        [chosen] = np.flatnonzero((packages == sold).all(axis=1))
        assert allowed[chosen]
        assert (flags[chosen].sum(), costs[chosen]) == (left, pytest.approx(cost))
        assert found.summary["proven_minimal"]
        assert (found.summary["least_presumed"], found.summary["lower_bound"]) == (left, pytest.approx(cost))
        said = found.tracts.groupby("outcome")["tract_id"].agg(set)
        assert said.get("incurable", set()) == set(plain.ids[flags.all(axis=0)])
        assert said.get("conflict", set()) == set(plain.ids[flags[chosen] & ~flags.all(axis=0)])
        assert said.get("cured", set()) == set(plain.ids[flags[0] & ~flags[chosen]])
        without = [
            plain.presumed(sold & (stores["store_id"] != s).to_numpy()) for s in found.stores["store_id"]
        ]
        assert found.stores["n_tracts_relying"].tolist() == [
            (f & flags[0] & ~flags[chosen]).sum() for f in without
        ]
        outcomes |= set(said.index)
        sizes.add(sold.sum())
    assert outcomes == {"clear", "cured", "incurable", "conflict"}
    assert len(sizes) > 3


@pytest.mark.parametrize(("standard", "test"), STANDARDS)
def test_a_proposed_package_is_screened_outside_the_overlap_too(standard, test):
    fit, stores = market(1, "PPPPQQBBBBBBBBBBCCDE")
    plain, sold = PlainScreen(fit, stores, ["P", "Q"], "B", test), (stores["owner"] == "P").to_numpy()
    found = fit.remedy(["P", "Q"], "b", package=stores["store_id"][sold], **standard)
    tracts, figures = (
        found.tracts.set_index("tract_id"),
        ["hhi_after", "delta", "merged_share", "buyer_share"],
    )
    expected = pd.DataFrame(np.transpose(plain.figures(sold)), plain.ids, figures)
    np.testing.assert_allclose(tracts[figures], expected.loc[tracts.index], atol=1e-6)
    assert set(tracts.index[tracts["verdict"] == "presumed"]) == set(plain.ids[plain.presumed(sold)])
    assert not tracts.query("outcome == 'created'")["in_overlap"].all()
    assert found.summary["proven_minimal"] is None


def test_renaming_a_party_changes_nothing_and_renaming_both_cures_nothing():
    fit, stores = market(2)
    any_rise = {"guidelines": "custom", "thresholds": {"presumed_delta": 0}}
    one = fit.remedy(["P", "Q"], "Newcomer", package=stores.query("owner == 'P'")["store_id"], **any_rise)
    assert (one.tracts["delta"] == 0).all()
    assert one.summary["n_presumed_before"] > one.summary["n_presumed_after"] == 0
    both = fit.remedy(["P", "Q"], "Newcomer", package=stores.query("owner in ('P', 'Q')")["store_id"])
    assert both.tracts["verdict"].equals(both.tracts["verdict_without_sale"])


def test_a_search_cut_short_says_so_and_its_bounds_hold(monkeypatch):
    fit, _ = market(3, "PPQQ" * 8 + "BBCCDDEEFFGG")
    best = fit.remedy(["P", "Q"], "Newcomer").summary
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    monkeypatch.setattr(search, "_ROUNDS", 0)
    monkeypatch.setattr(search, "_RELAXED_ROUNDS", 1)
    with pytest.warns(UserWarning, match="not proven minimal"):
        short = fit.remedy(["P", "Q"], "Newcomer").summary
    assert best["proven_minimal"]
    assert not short["proven_minimal"]
    assert 0 < short["lower_bound"] <= best["n_stores"]
    assert short["least_presumed"] <= best["n_presumed_after"] <= short["n_presumed_after"]


def test_the_package_does_not_depend_on_threads_or_the_order_of_stores(monkeypatch):
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    stores, tracts = small_market(n_stores=120, n_tracts=150)
    stores = stores.assign(owner=np.resize(list("PQBCD"), len(stores))).drop(columns="revenue")
    found = []
    for threads, rows in ((1, stores), (3, stores[::-1])):
        fit = tradearea.fit(rows, tracts, utility="distance + log(size)", fixed=FIXED, radius=4)
        with kernel_threads(threads):
            found.append(fit.remedy(["P", "Q"], ["B", "New Co"]).stores[["store_id", "buyer"]])
    assert len(found[0]) > 5
    pd.testing.assert_frame_equal(*found)


def test_a_miss_within_the_solvers_tolerance_is_not_a_cure(monkeypatch):
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    stores = pd.DataFrame({"store_id": list("abcdefg"), "chain": list("PPPPPPQ"), "lat": 40.0, "lon": -90.0})
    stores["size"] = [10_000] * 6 + [40_000]
    # Selling two leaves the merged firm 80%, a hair over the threshold.
    limits = {"guidelines": "custom", "thresholds": {"presumed_share": 0.8 - 1e-10}}
    found = tradearea.remedy_areas(
        stores, ["P", "Q"], "New", radius=1, shares="size", sell_from="P", **limits
    )
    assert found.summary["n_stores"] == 3
    assert found.summary["n_areas_after"] == 0


@pytest.fixture(scope="module")
def named():
    stores, tracts = small_market(n_stores=24, n_tracts=40)
    owners = np.resize(["Alder", "Birch", "Granary Group", "Holt"], len(stores))
    stores = stores.assign(owner=owners, chain=np.where(owners == "Holt", "Bargain Barn", owners))
    return tradearea.fit(stores, tracts, utility="distance + log(size)", fixed=FIXED, radius=16)


@pytest.mark.parametrize(
    ("buyer", "words"),
    [
        ("Granery Group", 'Did you mean "Granary Group"'),
        ("Granary", 'Did you mean "Granary Group"'),
        ("bargain barn", "is a chain, owned by Holt"),
    ],
)
def test_a_doubtful_entrant_gets_a_warning(named, buyer, words):
    with pytest.warns(UserWarning, match=words):
        assert "an entrant" in repr(named.remedy(["Alder", "Birch"], buyer))


def test_kept_stores_are_not_sold(named):
    first = named.remedy(["Alder", "Birch"], "New Co")
    assert first.summary["entrant"]
    assert "buyer_is_known" not in first.warnings
    keep = first.stores["store_id"].tolist()[:2]
    assert len(keep) == 2
    assert not named.remedy(["Alder", "Birch"], "New Co", keep=keep).stores["store_id"].isin(keep).any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"buyer": "alder"}, "is a party"),
        ({"buyer": " "}, "buyer"),
        ({"sell_from": "Brich"}, 'Did you mean "Birch"'),
        ({"package": ["s0001"]}, "not in the model"),
        ({"package": ["s002"]}, "belongs to Granary Group"),
        ({"package": ["s001"], "sell_from": "Alder"}, "only stores of Alder"),
        ({"package": ["s001"], "keep": ["s001"]}, "both package and keep"),
        ({"package": ["s001"], "minimise": "revenue"}, "as it is given"),
        ({"buyer": ["Holt", "holt"]}, "twice"),
        ({"buyer": ["Holt", "Birch"]}, "is a party"),
        ({"buyer": ["Holt", "New"], "package": ["s001"]}, "who buys each store"),
        ({"buyer": ["Holt", "New"], "package": {"Holt": ["s001"], "New": ["s001"]}}, "two buyers"),
        ({"package": {"New": ["s001"]}}, "not a buyer"),
        ({"clears": ["areas"]}, "Add areas"),
        ({"clears": ["prices"], "max_price_rise": 0.02}, "Add prices"),
        ({"clears": ["prices"], "prices": True}, "max_price_rise"),
        ({"max_price_rise": 0.02, "prices": True}, "in clears"),
        ({"retention": 0}, "retention"),
        ({"retention": 80}, "retention"),
        ({"minimize": "revenue"}, "minimise"),
    ],
)
def test_mistakes_are_explained(named, settings, words):
    with pytest.raises(InputError, match=words):
        named.remedy(["Alder", "Birch"], **{"buyer": "Holt"} | settings)
