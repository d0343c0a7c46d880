"""The hedonic and scanner indices."""

import numpy as np
import pandas as pd
import plain_indices as plain
import pytest
import statsmodels.api as sm
from index_runs import build, by_hand, simulate

from tradearea.assets.price_indices import panel as prices_panel
from tradearea.errors import InputError

SETTINGS = {"method": "hedonic", "base_chain": "North", "base_region": "hills"}


@pytest.fixture(scope="module")
def frames():
    """East sells none of one group in March, and the base chain none of another in the base month."""
    frames = simulate(4)
    lines = frames["purchases"].merge(frames["products"])
    month = lines.date.dt.month
    empty = (lines.chain == "East") & (month == 3) & (lines.product_group == "group 0")
    empty |= (lines.chain == "North") & (month == 1) & (lines.product_group == "group 3")
    return frames | {"purchases": lines.loc[~empty, frames["purchases"].columns]}


@pytest.fixture(scope="module")
def hedonic(frames):
    return build(frames, **SETTINGS)


@pytest.mark.parametrize("regression", ["main", "additive"])
@pytest.mark.parametrize("group", ["group 0", "group 1"])
def test_the_regressions_equal_statsmodels(frames, hedonic, group, regression):
    lines = plain.lines_of(**frames, period="month").query("product_group == @group")
    lines["month"] = lines.period.dt.strftime("%Y-%m-%d")
    bases = {"chain": "North", "month": "2024-01-01", "region": "hills", "brand": "A"}
    x = {"intercept": 1.0, "log(volume)": np.log(lines.volume)}
    x |= {f"{c}[{v}]": lines[c] == v for c, base in bases.items() for v in set(lines[c]) - {base}}
    if regression == "main":
        cells = lines.query("chain != 'North' and month != '2024-01-01'").groupby(["chain", "month"]).groups
        x |= {f"chain[{f}]:month[{t}]": (lines.chain == f) & (lines.month == t) for f, t in cells}
    ols = sm.OLS(np.log(lines.price), pd.DataFrame(x).astype(float)).fit()

    these = "product_group == @group and regression == @regression"
    found = hedonic.tables["hedonic_coefficients"].query(these).set_index("parameter")
    # The brands already tell own labels apart, so own_label has no coefficient.
    assert sorted(found.index) == sorted(x)
    np.testing.assert_allclose(found.estimate, ols.params[found.index], atol=1e-10)
    np.testing.assert_allclose(found.std_error, ols.bse[found.index], rtol=1e-9)
    fit = hedonic.tables["hedonic_fits"].query(these).iloc[0]
    assert [fit.n_lines, fit.n_parameters, fit.ssr, fit.r2, fit.adjusted_r2] == pytest.approx(
        [ols.nobs, len(x), ols.ssr, ols.rsquared, ols.rsquared_adj], rel=1e-10
    )


def test_the_index_equals_pandas_and_counts_what_it_imputes(frames, hedonic):
    assert (
        plain.largest_gap(hedonic.values, plain.hedonic(**frames, base_chain="North", base_region="hills"))
        < 1e-9
    )
    imputed = hedonic.values.query("imputed_share > 0")
    assert set(zip(imputed.chain, imputed.period.dt.month, strict=True)) == {("East", 3), ("North", 1)}
    assert (hedonic.summary.coverage, hedonic.warnings) == (pytest.approx(1), {})


def test_the_sum_of_levels_equals_pandas_across_batches(frames, monkeypatch):
    monkeypatch.setattr(prices_panel, "BATCH_ROWS", 1000)
    expected = plain.hedonic(**frames, base_chain="North", base_region="hills", sum_levels=True)
    assert plain.largest_gap(build(frames, method="hedonic", sum_levels=True).values, expected) < 1e-11


def test_it_sees_through_a_premium_range_and_a_plain_average_does_not():
    frames, rng = simulate(5, n_lines=12_000), np.random.default_rng(5)
    lines = frames["purchases"].merge(frames["products"])
    lines = lines[(lines.chain != "North") | (lines.brand == "B")]
    log_price = (
        0.6 * (lines.brand == "B") - 0.2 * np.log(lines.volume) + np.log(1.1) * (lines.chain == "North")
    )
    lines["price"] = np.exp(log_price + rng.normal(0, 0.05, len(lines)))
    purchases = lines.eval("spend = price * volume * quantity")[frames["purchases"].columns]
    index = build(frames | {"purchases": purchases}, method="hedonic").values.groupby("chain").value.mean()
    average = lines.groupby(["chain", "product_group"]).price.mean()
    # About 450 lines with noise of 0.05 give the gap an error of 0.004.
    assert index["North"] / index["East"] == pytest.approx(1.1, abs=0.015)
    assert (average["North"] / average["East"]).mean() > 1.5


@pytest.mark.parametrize("sum_levels", [False, True])
def test_a_chain_of_own_labels_has_no_value(sum_levels):
    frames = simulate(6)
    lines = frames["purchases"].merge(frames["products"])
    frames["purchases"] = frames["purchases"][
        (lines.chain != "East") | lines.own_label | (lines.category == "drinks")
    ]
    built = build(frames, **SETTINGS, sum_levels=sum_levels)
    absorbed = (built.values.chain == "East") & (built.values.category == "dairy")
    assert built.values.value.isna().equals(absorbed)
    assert "East (in group 0, group 1)" in built.warnings["chains_identified"][0]
    effects = built.tables["hedonic_coefficients"].query("category == 'dairy' and status == 'not identified'")
    assert set(effects.parameter) == {"chain[East]", "brand[own 0]"}
    assert effects[["estimate", "std_error"]].isna().all(axis=None)
    # Other chains' own labels say what an own label is worth.
    assert (
        build(frames, **SETTINGS, characteristics="own_label:log(volume) + own_label").summary.n_missing == 0
    )


def test_a_chain_or_month_with_no_purchases_of_a_group_is_missing():
    rows = [("h", day, "A", "a", 2) for day in ("2024-01-01", "2024-03-01")] + [
        ("h", "2024-01-01", "B", "b", 1)
    ]
    built = build(by_hand(rows, {"a": "milk", "b": "tea"}), method="hedonic", base_chain="A")
    np.testing.assert_allclose(built.values.value, [1, np.nan, 1, np.nan, np.nan, np.nan])
    assert built.summary.coverage == pytest.approx(0.8)


def test_blank_characteristics_and_misspelt_ones(frames):
    products = frames["products"].assign(fat=[np.nan, *range(31)])
    built = build(frames | {"products": products}, method="hedonic", characteristics="fat")
    purchases = frames["purchases"]
    assert built.summary.coverage == pytest.approx(
        purchases.query("product_id != 'p0'").spend.sum() / purchases.spend.sum()
    )
    assert "1 product left out for a blank in fat" in built.warnings["products_described"][0]
    for formula, message in (
        ("brnad", 'Did you mean "brand"'),
        ("log(fat)", "product p1: log.fat. has no finite"),
    ):
        with pytest.raises(InputError, match=message):
            build(frames | {"products": products}, method="hedonic", characteristics=formula)


def test_the_scanner_index_equals_pandas(frames):
    rows = frames["purchases"].rename(columns={"household_id": "store_id"}).drop(columns="chain")
    stores = pd.DataFrame(
        {"store_id": rows.store_id.unique(), "chain": ["A", "B"] * 6, "region": list("xyz") * 4}
    )
    earlier = stores.head(1).assign(chain="Sold since", period="2019")
    inputs = {"scanner": rows, "products": frames["products"]}
    with_stores = inputs | {"stores": pd.concat([earlier, stores.assign(period="2024")])}
    by_store = plain.scanner(rows, frames["products"], "week")
    built = build(with_stores, method="scanner")
    assert plain.largest_gap(built.tables["store_price_indices"], by_store) < 1e-12
    by_chain = plain.scanner(rows.merge(stores), frames["products"], "week", ["chain", "region"])
    assert plain.largest_gap(built.values, by_chain) < 1e-12
    summed = (
        by_store.merge(stores).groupby(["chain", "region", "category", "period"]).value.sum().reset_index()
    )
    assert plain.largest_gap(build(with_stores, method="scanner", sum_stores=True).values, summed) < 1e-12
    pooled = build(inputs, method="scanner", period="month").values
    assert pooled.chain.isna().all()
    assert plain.largest_gap(pooled, plain.scanner(rows, frames["products"], "month", [])) < 1e-12


def test_a_group_whose_regression_extrapolates_wildly_is_left_out():
    # Two near-equal packs at A give a huge slope on size, which then prices B's much larger pack.
    rows = [("h", "2024-01-01", *line) for line in (("A", "a", 1), ("A", "b", 2), ("B", "c", 2))]
    rows += [("h", "2024-01-01", chain, "tea", price) for chain, price in (("A", 3), ("B", 6))]
    frames = by_hand(rows, {"a": "asparagus", "b": "asparagus", "c": "asparagus", "tea": "tea"})
    frames["products"]["volume"] = frames["products"]["product_id"].map(
        {"a": 100, "b": 101, "c": 150, "tea": 1}
    )
    built = build(frames, method="hedonic", base_chain="A", characteristics="log(volume)")
    np.testing.assert_allclose(built.values.value, [1, 2])
    assert built.summary.coverage == pytest.approx(9 / 14)
    left_out, noisy = built.warnings["enough_purchases"]
    assert "left out (asparagus)" in left_out
    assert "(tea)" in noisy
