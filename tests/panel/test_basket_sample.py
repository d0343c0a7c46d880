"""From a small, messy panel to the basket model's sample."""

from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from studies import Study

from tradearea.assets.basket import fit as basket
from tradearea.assets.basket import sample as basket_sample
from tradearea.assets.basket.fitted import read_sample
from tradearea.assets.plan import plan
from tradearea.errors import InputError
from tradearea.spatial.chain_distances import to_chains
from tradearea.study.loading import load_study
from tradearea.warehouse.connection import reading
from tradearea.warehouse.steps import Listener
from tradearea.warehouse.tables import Tables

MONDAY, WEEKS = pd.Timestamp("2023-12-04"), 30
PRODUCTS = ["tea'); drop table purchases; --", "<script>alert(1)</script>", "007"]
CHAINS = ["O'Neil <b>& Sons</b>", "=Far $1 {x}"]
STORES = pd.DataFrame(
    {
        "store_id": list("abcd"),
        "chain": [CHAINS[0], *CHAINS, "Other"],
        "lat": [40.0, 40.1, 40.3, 40.0],
        "lon": -90.0,
    }
)
SETTINGS = "".join(
    f'[inputs.{name}]\npath = "{name}.csv"\n'
    for name in ("stores", "households", "products", "purchases", "scanner")
) + (
    f"""
[models.m]
kind = "basket"
products = ["{PRODUCTS[0]}", "{PRODUCTS[1]}", "007"]
chains = ["o'neil  <B>& sons</b>", "{CHAINS[1]}"]
max_units = 2
max_distance = 15
first_day = 2023-12-13
last_day = 2024-06-28
max_gap = 6
max_fill = 1
"""
)


def messy_panel():
    rng, n = np.random.default_rng(5), 900
    homes = pd.DataFrame(
        {"household_id": [f"h{i}" for i in range(14)], "lat": rng.uniform(40, 40.25, 14), "lon": -90.0}
    )
    homes.loc[0, ["lat", "lon"]], homes.loc[1, "lat"] = np.nan, 45.0
    lines = pd.DataFrame(
        {
            "household_id": rng.choice(homes["household_id"], n),
            "t": rng.integers(WEEKS, size=n),
            "store_id": rng.choice(list("abcd"), n),
            "product_id": rng.choice([*PRODUCTS, "bread", "unknown"], n, p=[0.3, 0.3, 0.15, 0.2, 0.05]),
            "quantity": rng.choice([1, 2, 3, 0.4, 1.7, -1], n, p=[0.7, 0.1, 0.05, 0.05, 0.05, 0.05]),
            "price": rng.uniform(1, 3, n).round(2) * (rng.random(n) > 0.03),
        }
    ).merge(STORES[["store_id", "chain"]])
    who, t = lines["household_id"], lines["t"]
    late, away, early = (who == "h2") & (t < 9), (who == "h3") & t.between(8, 19), (who == "h4") & (t > 20)
    unsold = (lines["product_id"] == "007") & ((lines["chain"] == CHAINS[1]) | (t > 22))
    lines = lines[~(late | away | early | unsold)]
    lines = lines.assign(
        date=MONDAY + pd.to_timedelta(7 * lines["t"] + rng.integers(7, size=len(lines)), unit="D"),
        spend=lines["quantity"] * lines["price"],
    )
    scanner = pd.DataFrame(
        {"t": np.repeat(range(12), 2), "store_id": ["a", "b"] * 12, "product_id": PRODUCTS[0]}
    )
    scanner = scanner.assign(
        date=MONDAY + pd.to_timedelta(7 * scanner["t"] + 5, unit="D"),
        quantity=rng.integers(10, 20, 24),
        spend=rng.integers(40, 60, 24),
    )
    return homes, lines, scanner


HOMES, LINES, SCANNER = messy_panel()


def write(folder):
    study = Study(folder)
    study.set(SETTINGS)
    products = pd.DataFrame(
        {"product_id": [*PRODUCTS, "bread", "unsold", "odd"], "product_group": "g", "category": "c"}
    )
    study.save("products", products.assign(category=["c"] * 5 + [None]))
    study.save("stores", STORES)
    study.save("households", HOMES)
    study.save("purchases", LINES.drop(columns=["t", "price"]))
    study.save("scanner", SCANNER.drop(columns="t"))
    return study


def sample_of(study):
    with reading(study.folder) as db:
        return read_sample(Tables(db, None, None, Listener(), {}), "m")


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    study = write(tmp_path_factory.mktemp("messy"))
    return study, study.run()


def plainly():
    """By the rules of the manual, one household and week at a time."""
    weeks = range(2, 29)
    bought = LINES[LINES["quantity"] > 0]
    listed = bought["product_id"].isin(PRODUCTS) & bought["chain"].isin(CHAINS)
    rows, distances, n = [], {}, dict.fromkeys(["absent", "unknown", "capped", "far"], 0)
    for home in HOMES.dropna().sort_values("household_id").itertuples():
        miles = (STORES["lat"] - home.lat).abs() * np.pi / 180 * 6371.0088 / 1.609344
        miles = miles.groupby(STORES["chain"]).min()[CHAINS]
        if miles.min() > 15:
            continue
        distances[home.household_id] = miles.where(miles <= 15, np.inf)
        own = bought[bought["household_id"] == home.household_id]
        for t in weeks:
            before, after = own["t"][own["t"] <= t].max(), own["t"][own["t"] >= t].min()
            now, is_listed = own[own["t"] == t], listed[own.index[own["t"] == t]]
            if np.isnan(before + after):
                continue
            if after - before - 1 > 6 or (now["spend"][is_listed] == 0).any():
                n["unknown" if len(now) else "absent"] += 1
                continue
            units, unlisted = np.zeros((3, 2)), not is_listed.all()
            for (product, chain), packs in (
                now[is_listed].groupby(["product_id", "chain"])["quantity"].sum().items()
            ):
                if miles[chain] > 15:
                    unlisted, n["far"] = True, n["far"] + 1
                else:
                    units[PRODUCTS.index(product), CHAINS.index(chain)] = min(max(round(packs), 1), 2)
                    n["capped"] += round(packs) > 2
            rows.append((home.household_id, t - weeks[0], units, unlisted))
    price = np.full((len(weeks), 3, 2), np.nan)
    for k, r in np.ndindex(3, 2):
        lines = bought[
            (bought["product_id"] == PRODUCTS[k]) & (bought["chain"] == CHAINS[r]) & (bought["spend"] > 0)
        ]
        seen = lines.groupby("t")["price"].median().to_dict()
        if (k, r) == (0, 0):
            seen |= dict(SCANNER.groupby("t")["spend"].sum() / SCANNER.groupby("t")["quantity"].sum())
        for t in weeks:
            near = [seen[each] for each in (t - 1, t + 1) if each in seen]
            price[t - weeks[0], k, r] = seen.get(t, max(near, default=np.nan))
    return SimpleNamespace(rows=rows, distances=distances, price=price, n=n)


def test_the_sample_is_what_the_rules_give_one_week_at_a_time(messy):
    sample, plain = sample_of(messy[0]), plainly()
    households, weeks, units, unlisted = zip(*plain.rows, strict=True)
    assert (sample.products, sample.chains, sample.households) == (PRODUCTS, CHAINS, list(plain.distances))
    assert_array_equal(np.array(sample.households)[sample.household], households)
    assert_array_equal(sample.week, weeks)
    assert_array_equal(sample.units, units)
    assert_array_equal(sample.unlisted, unlisted)
    assert_allclose(sample.distance, list(plain.distances.values()))
    assert_allclose(sample.price, plain.price)
    thursdays = pd.date_range("2023-12-21", periods=27, freq="7D")
    assert_array_equal(np.array(sample.periods)[sample.period], thursdays.to_period("Q").astype(str))
    summary = messy[0].sql("from basket_samples").iloc[0]
    assert {key: summary[f"n_{key}"] for key in plain.n} == plain.n
    assert min(plain.n.values()) > 0
    assert summary["n_empty"] == sum(not each.any() and not other for _, _, each, other in plain.rows) > 0


def test_what_was_changed_or_left_out_is_said(messy):
    study, result = messy
    for text in (
        "had more than 2 packs",
        "a fraction of a pack",
        "count as unlisted",
        "as absences from the panel",
        "the basket is not known",
        "1 household set aside (1 with no location)",
        "Many weekly prices are imputed",
        "off the shelf",
        "far from those that the panel paid",
    ):
        assert text in result.err
    assert "no listed chain within max_distance: 1 household" in result.out
    sources = study.sql("select source, count(*) as n from basket_week_prices group by source").set_index(
        "source"
    )
    assert set(sources.index) == {"scanner", "purchases", "imputed"}
    assert sources["n"]["scanner"] == 10
    assert study.value("select count(*) from estimates where parameter like 'xi[%'") == 5


def test_names_stay_text(messy):
    report = (messy[0].folder / "report.html").read_text("utf-8")
    assert "&lt;script&gt;alert(1)" in report
    assert PRODUCTS[1] not in report
    assert CHAINS[0] not in report


def only_the_sample(study):
    with patch.object(basket, "fit", side_effect=InputError("stopped before the fit")) as fit:
        assert "stopped before the fit" in study.run(2).err
    return fit.call_args.args[0][0]


def test_a_balanced_subsample_has_every_week_but_those_that_are_not_known(messy, tmp_path):
    study = messy[0].copy(tmp_path / "study")
    study.edit("max_gap = 6", "balanced = true\nmax_households = 9\nscanner_prices = false")
    study.edit("max_distance = 15", 'distance = false\ntime_effects = "month"')
    sample = only_the_sample(study)
    free = LINES[LINES["product_id"].isin(PRODUCTS) & LINES["chain"].isin(CHAINS) & (LINES["price"] == 0)]
    free = free[
        (free["quantity"] > 0) & free["t"].between(2, 28) & free["household_id"].isin(sample.households)
    ]
    assert len(sample.week) == 9 * 27 - len(free.drop_duplicates(["household_id", "t"]))
    assert (sample.distance, sample.periods[:2]) == (None, ["2023-12", "2024-01"])
    assert not np.allclose(sample.price[:10, 0, 0], sample_of(messy[0]).price[:10, 0, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"007"]', '"bred"]', 'no product_id of the products. Did you mean "bread"?'),
        ('"007"]', '"odd"]', "set aside for no category"),
        ('"007"]', '"unsold"]', "the sample has no purchase of it"),
        ("chains = [", 'chains = ["Otter", ', 'Did you mean "Other"?'),
        ("2024-06-28", "2023-12-20", "no whole week"),
        ("max_distance = 15", "max_distance = 0.001", "No household lives within 0.001 mi"),
        ("max_fill = 1", "", "Set max_households"),
    ],
)
def test_lists_and_limits_that_cannot_work_are_refused(messy, tmp_path, monkeypatch, old, new, message):
    study = messy[0].copy(tmp_path / "study")
    study.edit(old, new)
    monkeypatch.setattr(basket_sample, "CELLS", 10**6 if new else 100)
    assert message in study.run(2).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_fill = 1", "seed = 1", "seed is read only with max_households"),
        ("max_fill = 1", "balanced = true", "max_gap is not read"),
        ("max_fill = 1", "distance = false", "max_distance is not read"),
        ('"007"]', '"007", "007"]', 'names "007" twice'),
        ("2024-06-28", "2020-01-01", "last_day is before first_day"),
        ('[inputs.stores]\npath = "stores.csv"', "", r"needs \[inputs.stores\] to measure distance"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(tmp_path, old, new, message):
    Study(tmp_path).set(SETTINGS.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_study(tmp_path)


def test_a_key_reruns_only_the_steps_that_read_it(tmp_path):
    def settings(extra):
        Study(tmp_path).set(SETTINGS + extra + '\n[inputs.costs]\npath = "costs.csv"')
        steps = {step.name: step.settings for step in plan(load_study(tmp_path))}
        return steps["models/m/sample"], steps["models/m/estimates"]

    before = settings("")
    assert settings("equilibrium = true\nhousehold_fit = false") == before
    sample, estimates = settings('correction = "none"')
    assert (sample == before[0], estimates == before[1]) == (True, False)


def test_distance_is_to_a_store_that_is_open():
    stores = pd.DataFrame(
        {"chain": "A", "lat": [0.0, 1.0], "lon": 0.0, "first_week": [5, 2], "last_week": [7, 9]}
    )
    homes = pd.DataFrame({"lat": [0.0] * 5, "lon": 0.0})
    found = to_chains(homes, np.array([0, 4, 5, 7, 8]), stores, ["A"], "km")
    assert_allclose(found[:, 0], np.array([0, 1, 0, 0, 1]) * 6371.0088 * np.pi / 180)
