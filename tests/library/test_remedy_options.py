"""Areas, several buyers, retention and a cap on prices, against plain NumPy on every possible package."""

import itertools

import numpy as np
import pandas as pd
import pytest
from small_market import small_market

import tradearea
from tradearea.competition.remedies import prices, search

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIXED = {"distance": -0.2, "log(size)": 1.0, "alpha": 0.13}


def market(seed, owners):
    stores, tracts = small_market(seed=seed, n_stores=len(owners), n_tracts=25)
    stores = stores.assign(owner=list(owners)).drop(columns="revenue")
    fit = tradearea.fit(stores, tracts, utility="distance + log(size)", fixed=FIXED, radius=16)
    flows = fit.flows().astype({"tract_id": str, "store_id": str})
    share, spend = (
        flows.pivot(index="tract_id", columns="store_id", values=column)
        .reindex(columns=stores["store_id"])
        .fillna(0)
        .to_numpy()
        for column in ("share", "revenue")
    )
    return fit, stores, share, spend


def miles(stores):
    lat, lon = np.radians(stores[["lat", "lon"]].to_numpy().T)
    half = np.sin((lat[:, None] - lat) / 2) ** 2
    half += np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    return 2 * 6371.0088 / 1.609344 * np.arcsin(np.sqrt(half))


def packages(merged, offered, buyers):
    """The owners after every possible sale, beginning with none."""
    owners = np.tile(merged.astype(object), ((len(buyers) + 1) ** offered.sum(), 1))
    owners[:, offered] = list(itertools.product(["merged", *buyers], repeat=offered.sum()))
    return owners.astype(str)


def presumed(weights, before, merged, after, retention, most_owners=0):
    """Under the 2023 thresholds. `weights` are places by stores."""

    def shares(amounts, owner):
        return amounts @ (owner[:, None] == np.unique(owner)) / amounts.sum(axis=1, keepdims=True)

    sold = after != merged
    old, new = shares(weights, before), shares(weights * np.where(sold, retention, 1), after)
    hhi = 1e4 * (new**2).sum(axis=1)
    tested = ((weights * sold) @ (after[:, None] == np.unique(after)) > 0) | (np.unique(after) == "merged")
    high = (hhi.round(7) > 1800) | ((new * tested).max(axis=1).round(11) > 0.3)
    left, had = (new > 0).sum(axis=1), (old > 0).sum(axis=1)
    return (((hhi - 1e4 * (old**2).sum(axis=1)).round(7) > 100) & high) | (
        (left < had) & (left <= most_owners)
    )


def best(flags, owners, among=True):
    allowed = ~(flags & ~flags[0]).any(axis=1) & among
    return min(zip(flags.sum(axis=1)[allowed], (owners != owners[0]).sum(axis=1)[allowed], strict=True))


def position(found, stores, owners):
    after = stores["store_id"].map(found.stores.set_index("store_id")["buyer"]).to_numpy(object)
    [row] = np.flatnonzero((owners == np.where(pd.isna(after), owners[0], after).astype(str)).all(axis=1))
    return row


def test_tracts_and_areas_with_several_buyers_equal_exhaustive_search(monkeypatch):
    used, extra = set(), set()
    for seed in range(18):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(search, "MOST_ENUMERATED", seed % 2 * 2**20)
        fit, stores, _, spend = market(seed, "PPPQQQQBBCCDDEFGH")
        buyers = [["New"], ["B", "New"], ["B", "C"], ["New", "Other"], ["B"]][seed % 5]
        clears = [["areas"], ["tracts"], ["tracts", "areas"]][seed % 3]
        retention, most_owners = rng.choice([1.0, 0.7]), int(rng.choice([0, 4]))
        before, counts = stores["owner"].to_numpy(str), np.arange(len(stores)) != 16
        merging = np.arange(len(stores)) < 6
        merged = np.where(merging, "merged", before)
        circles = (miles(stores)[merging] <= 14) * stores["size"].to_numpy() * counts
        tracts = (spend * counts)[spend @ counts > 0]
        tests = {"areas": (circles, most_owners), "tracts": (tracts, 0)}
        owners = packages(merged, merging, buyers)
        flags = np.array(
            [
                np.concatenate(
                    [presumed(tests[k][0], before, merged, after, retention, tests[k][1]) for k in clears]
                )
                for after in owners
            ]
        )

        deal = {
            "bought": stores["store_id"][3:6].tolist(),
            "market": "owner <> 'H'",
            "thresholds": {"presumed_owners": most_owners or None},
        }
        rule, asked = {"radius": 14, "shares": "size"}, {"clears": clears, "retention": retention}
        found = fit.remedy(["P", "Q"], buyers, areas=rule, **asked, **deal)
        summary, chosen = found.summary, position(found, stores, owners)
        left, size = best(flags, owners)
        assert not (flags[chosen] & ~flags[0]).any()
        assert (flags[chosen].sum(), summary["n_stores"]) == (left, size)
        assert summary["least_presumed"] <= left and summary["lower_bound"] <= size
        assert summary["proven_minimal"] or seed % 2 == 0
        outcomes = pd.concat([getattr(found, kind)["outcome"] for kind in clears])
        assert (outcomes == "incurable").sum() == flags.all(axis=0).sum()
        theirs = ((owners == merged) | (before == summary["smaller_party"])).all(axis=1)
        assert (summary["smaller_n_left"], summary["smaller_n_stores"]) == best(flags, owners, theirs)
        if clears == ["areas"]:
            alone = tradearea.remedy_areas(stores, ["P", "Q"], buyers, **rule, **asked, **deal)
            assert (alone.summary["n_areas_after"], alone.summary["n_stores"]) == (left, size)
        used.add(found.stores["buyer"].nunique())
        extra.add(summary["smaller_n_stores"] > size or summary["smaller_n_left"] > left)
    assert {1, 2} <= used
    assert extra == {False, True}


def plain_rises(share, spend, before, after, beta, retention):
    """Each owner's best response in a plain logit, iterated."""
    budget, outside = spend.sum(axis=1) / share.sum(axis=1), 1 - share.sum(axis=1, keepdims=True)

    def at(utility):
        weight = share * np.exp(utility)
        return weight / (outside + weight.sum(axis=1, keepdims=True))

    def margins(p, owner):
        revenue = budget @ p
        slopes = (np.diag(revenue) - (p.T * budget) @ p) * (owner[:, None] == owner)
        return np.linalg.solve(np.diag(revenue) + beta * slopes, revenue)

    cost, shift, x = 1 - margins(share, before), np.zeros(len(before)), np.zeros(len(before))
    sold = (after != before) & (after != "merged")
    for _ in range(300 * (retention < 1)):
        shift += sold * np.log(retention * (budget @ share) / (budget @ at(shift)))
    for _ in range(80):
        x = (x + np.log(cost / (1 - margins(at(shift - beta * x), after)))) / 2
    denominator = outside[:, 0] + share @ np.exp(shift - beta * x)
    return np.expm1(x), budget @ (denominator ** (-1 / beta) - 1)


@pytest.mark.parametrize(
    ("seed", "buyers", "retention"), [(0, ["New"], 1), (1, ["B"], 1), (2, ["New"], 0.8), (3, ["New"], 1)]
)
def test_a_cap_on_prices_equals_exhaustive_search(monkeypatch, seed, buyers, retention):
    fit, stores, share, spend = market(seed, "PPPQQQBBCCDE")
    before, merging = stores["owner"].to_numpy(str), np.arange(len(stores)) < 6
    owners = packages(np.where(merging, "merged", before), merging, buyers)
    beta = fit.merger(["P", "Q"], prices=True).prices.summary["beta"]
    rises, losses = zip(
        *(plain_rises(share, spend, before, after, beta, retention) for after in owners), strict=True
    )
    cap = 0.45 * rises[0].max()
    flags = np.array(rises) > cap
    for most in (256, 8):
        monkeypatch.setattr(prices, "MOST_EQUILIBRIA", most)
        found = fit.remedy(
            ["P", "Q"], buyers, prices=True, clears="prices", max_price_rise=cap, retention=retention
        )
        chosen = position(found, stores, owners)
        assert (flags[chosen].sum(), len(found.stores)) == best(flags, owners)
        assert found.summary["proven_minimal"] == (most == 256)
        assert found.summary["n_over_cap_after"] == flags[chosen].sum() < flags[0].sum()
        np.testing.assert_allclose(found.prices["price_change"], rises[chosen], atol=1e-7)
        assert found.summary["loss_after"] == pytest.approx(losses[chosen], rel=1e-4)
        assert found.summary["loss_before"] == pytest.approx(losses[0], rel=1e-4)


def test_a_package_names_each_stores_buyer():
    fit, *_ = market(0, "PPPQQQBBCCDE")
    found = fit.remedy(["P", "Q"], ["b", "New"], package={"New": ["s003", "s004"], "B": "s000"}, prices=True)
    assert found.stores["buyer"].tolist() == ["B", "New", "New"]
    assert found.prices.query("sold")["owner_after"].tolist() == ["B", "New", "New"]
    assert found.summary["entrants"] == ["New"]
