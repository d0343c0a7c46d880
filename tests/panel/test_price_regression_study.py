"""The price regressions from files to the report, against plain pandas and statsmodels."""

import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from manual import blocks
from scipy import linalg
from studies import Study

from tradearea.errors import InputError
from tradearea.estimation.price_regressions.simulation import STUDY_SECTIONS, simulate_scanner
from tradearea.study.loading import validated
from tradearea.study.price_regressions import PriceRegressions

INPUTS = """
[inputs]
scanner.path = "scanner.csv"
products.path = "products.csv"
bans.path = "bans.csv"
"""
MESSY = """
[price_regressions.main]
county = "FIPS Area"
base_period = [2023-01-01, 2023-01-15]
peak_seasons = { TUNA = [2023-01-20, 2023-02-13], oatmeal = [["02-01", "02-29"]] }

[price_regressions.summed]
county = "fips_area"
categories = ["tuna"]
sum_stores = true
"""
BANS = pd.DataFrame(
    [("STATE-1", None, None, None), ("State-3", "Tuna", "2023-01-23", None), ("State-3", "oatmeal", None, "2023-02-20"),
     ("State-1", "tuna", None, None), ("Ohio", None, None, None), ("State-2", "petrol", None, None)],
    columns=["state", "category", "start", "end"],
)  # fmt: skip


def create(folder, settings, **tables):
    study = Study(folder)
    study.set(settings)
    for name, table in tables.items():
        study.save(name, table)
    return study


def small():
    market = simulate_scanner(48, 12, 4, 2, n_weeks=11)
    return market, market.scanner.astype({"store_id": str, "product_id": str}).merge(
        market.stores.iloc[:, :4]
    )


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    """Unbalanced, with laws that change, a store that changes chain, one with no county, and no stores input."""
    market, lines = small()
    lines = lines.sample(frac=0.6, random_state=0)
    lines = pd.concat(
        [lines, lines.head(99).assign(date=lambda d: d.date + pd.Timedelta(days=3), spend=99.0)]
    )
    lines.loc[(lines.store_id == "S-scan1") & (lines.date >= "2023-02-13"), "chain"] = "Chain 2"
    lines.loc[lines.store_id == "S-scan5", "county"] = None
    lines = lines[(lines.chain != "Chain 6") | (lines.date >= "2023-01-16")]
    scanner = lines.rename(columns={"county": "FIPS Area"})
    study = create(
        tmp_path_factory.mktemp("messy"), INPUTS + MESSY, scanner=scanner, products=market.products, bans=BANS
    )
    with patch("tradearea.assets.price_regressions.steps.BATCH_ROWS", len(lines) // 3):
        result = study.run()
    return study, result, *plain(lines.dropna().merge(market.products))


def is_banned(rows):
    in_third = np.where(rows.category == "tuna", rows.period >= "2023-01-23", rows.period <= "2023-02-20")
    return (rows.state == "State-1") | ((rows.state == "State-3") & in_third)


def plain(lines):
    place = ["category", "chain", "state", "county", "period"]
    lines = lines.assign(period=lines.date - pd.to_timedelta(lines.date.dt.day_of_week, "D"))
    sold = lines.groupby([*place, "store_id", "product_id"], as_index=False)[["spend", "quantity"]].sum()
    sold["weighted"] = sold.spend * np.log(sold.spend / sold.quantity)
    stores, chains = (
        sold.groupby(keys, as_index=False)[["weighted", "spend", "quantity"]]
        .sum()
        .eval("value = weighted / spend")
        for keys in ([*place, "store_id"], place)
    )
    stores["banned"] = is_banned(stores)
    weeks = []
    for (category, chain), rows in stores.groupby(["category", "chain"]):
        base = rows.assign(quantity=rows.quantity * (rows.period <= "2023-01-15"))
        for period, week in rows.groupby("period"):
            banned = is_banned(rows.assign(period=period))
            kind = "ban_only" if banned.all() else "both" if banned.any() else "no_ban"
            fixed = np.average(banned, weights=base.quantity) if base.quantity.any() else np.nan
            weeks.append(
                (category, chain, period, kind, np.average(week.banned, weights=week.quantity), fixed)
            )
    exposure = pd.DataFrame(
        weeks, columns=["category", "chain", "period", "kind", "exposure", "base_exposure"]
    )
    return stores.merge(exposure), chains.merge(exposure)


def test_indices_and_exposure_equal_plain_pandas(messy):
    study, _, stores, chains = messy
    place = ["category", "chain", "state", "county", "period"]
    for table, expected, keys in (
        ("store", stores, [*place, "store_id", "banned"]),
        ("chain", chains, place),
    ):
        found = study.sql(
            f"from regression_{table}_prices join chain_exposure using (name, category, chain, period) where name = 'main'"
        )
        columns = [*keys, "value", "spend", "kind", "exposure", "base_exposure"]
        found, expected = (each[columns].sort_values(keys, ignore_index=True) for each in (found, expected))
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)
    summed = study.sql(f"from regression_chain_prices where name = 'summed' order by {', '.join(place)}")
    np.testing.assert_allclose(summed.value, stores[stores.category == "tuna"].groupby(place).value.sum())


@pytest.mark.parametrize("category", ["tuna", "oatmeal"])
@pytest.mark.parametrize(
    ("regression", "sample", "effects"),
    [
        ("chains", "kind != ''", "chain+month state+county state+month"),
        ("chains_both", "kind == 'both'", "chain+month state+county state+month"),
        ("spillover", "kind == 'both' and not banned", "store_id+month chain+month state+month"),
        ("chains_base", "base_exposure >= 0", "state+county state+month"),
        ("chains_both_base", "base_exposure >= 0 and kind == 'both'", "state+county state+month"),
        ("spillover_base", "base_exposure >= 0 and kind == 'both' and not banned", "state+month"),
        ("season", "kind != ''", "chain+kind state+county state+month"),
    ],
)
def test_each_regression_equals_statsmodels_with_dummies(messy, category, regression, sample, effects):
    study, _, stores, chains = messy
    rows = (stores if "spillover" in regression else chains).query(f"category == '{category}' and {sample}")
    rows = rows.assign(month=rows.period.dt.strftime("%Y-%m"))
    x = pd.DataFrame({"exposure": rows.base_exposure if "base" in regression else rows.exposure})
    if regression == "season":
        peak = (
            rows.period.between("2023-01-20", "2023-02-13") if category == "tuna" else rows.month == "2023-02"
        )
        x = pd.DataFrame(
            {"peak": peak} | {f"peak:{k}": peak & (rows.kind == k) for k in ("both", "ban_only")}
        )
        x = x.drop(columns="peak") if category == "oatmeal" else x
    levels = [rows.groupby(each.split("+")).ngroup() for each in effects.split()]
    basis = linalg.orth(np.hstack([pd.get_dummies(each, dtype=float) for each in levels]))
    groups = {"groups": pd.factorize(rows.chain)[0]}
    design = np.column_stack([x.astype(float), basis])
    expected = sm.OLS(rows.value.to_numpy(), design).fit(cov_type="cluster", cov_kwds=groups, use_t=True)
    found = study.sql(
        "from price_coefficients join price_regression_fits using (name, category, regression) where name = 'main' "
        f"and category = '{category}' and regression = '{regression}' and estimate is not null order by position"
    )
    assert list(found.parameter) == list(x)
    figures = np.column_stack([expected.params, expected.bse, expected.conf_int()])[: len(found)]
    np.testing.assert_allclose(found[["estimate", "std_error", "low", "high"]], figures, rtol=1e-7)
    assert (found.n_rows[0], found.n_clusters[0]) == (len(rows), rows.chain.nunique())
    if regression != "season":
        left = x.exposure - basis @ (basis.T @ x.exposure)
        assert found.exposure_variance_left[0] == pytest.approx(left.var() / x.exposure.var())


def test_what_was_left_out_or_absorbed_is_said(messy):
    study, result, *_ = messy
    for words in (
        'bans.csv, row 6: no store with sales is in the state "Ohio"',
        'bans.csv, row 7: no product is in the category "petrol"',
        "1 store set aside (1 with no county)",
        "No estimate of peak for oatmeal (season): absorbed",
        "left out of its regressions on base exposure: Chain 6",
        "Few chains stand behind",
    ):
        assert words in result.err
    assert re.search(r"oatmeal +season +peak .*absorbed", result.out)
    aside = study.sql("select id, reason, source_file from set_aside where model = 'price_regressions.main'")
    assert aside.to_numpy().tolist() == [["S-scan5", "no county", "scanner.csv"]]
    assert "no estimate (absorbed by the fixed effects)" in (study.folder / "report.html").read_text()


def test_planted_effects_are_recovered_and_reported(tmp_path):
    market = simulate_scanner()
    (tmp_path / "data").mkdir()
    settings = "".join(f'[inputs.{name}]\npath = "data/{name}.csv"\n' for name in ("stores", "products"))
    tables = {f"data/{name}": getattr(market, name) for name in ("stores", "products", "scanner", "bans")}
    study = create(tmp_path, settings + STUDY_SECTIONS, **tables)
    study.run()
    found = study.sql("select *, category || ': ' || regression as segment from price_coefficients")
    found = found.merge(market.truth).query("status == 'estimated'")
    assert len(found) == len(market.truth) - 1
    assert ((found.estimate - found.value).abs() < 3.5 * found.std_error).all()
    assert (found.std_error < found.value.abs() / 5).all()
    report = (tmp_path / "report.html").read_text()
    assert re.search(r"where there is no ban are\s+higher for (tuna and oatmeal|oatmeal and tuna)", report)
    assert report.count('<figure class="range-chart">') == 2


def test_the_manuals_example_runs_with_a_store_sold_between_years_and_no_chain_in_both(tmp_path):
    market = simulate_scanner(8, 4, 2, 1, n_weeks=56)
    stores = pd.concat([market.stores.assign(period=year) for year in (2023, 2024)], ignore_index=True)
    stores["chain"] = stores.chain + " <i>" + stores.state
    stores.loc[8, "chain"] = "Buyer"
    (tmp_path / "data/scanner").mkdir(parents=True)
    settings = blocks("price-regressions", "toml")[0] + '[inputs.stores]\npath = "stores.csv"'
    tables = {"data/scanner/all": market.scanner, "data/products": market.products, "data/bans": market.bans}
    study = create(tmp_path, settings, stores=stores, **tables)
    result = study.run()
    bought = study.sql(
        "select distinct store_id, year(period) from regression_store_prices where chain = 'Buyer'"
    )
    assert bought.to_numpy().tolist() == [["S-scan1", 2024]]
    assert study.value("select status from price_coefficients where regression = 'spillover'") == "no rows"
    assert "No week of tuna in these regressions starts in 2024-02-14 to 2024-03-28" in result.err
    report = (tmp_path / "report.html").read_text()
    assert "cannot tell whether a ban spills over" in report
    assert "<i>" not in report


@pytest.mark.parametrize(
    ("bans", "keys", "words"),
    [
        ({"state": ["IA"]}, "", 'bans.csv, row 2: no store with sales is in the state "IA". Theirs are 1, 2'),
        ({"state": ["2", "01"]}, "", "bans.csv, row 3: the state 01 is also written 1"),
        ({"state": ["1"], "category": "tunna"}, "", 'Did you mean "tuna"?'),
        (
            {"state": ["1"], "start": "2024-01-01", "end": "2023-01-01"},
            "",
            "row 2: the ban ends on 2023-01-01",
        ),
        ({"state": ["1"], "start": "2030-01-01"}, "", "No ban covers any of the sales"),
        ({"state": list("1234")}, "", "Every sale is under a ban"),
        ({"state": ["1"]}, 'county = "countyy"', 'There is no column "countyy" in the scanner'),
        ({"state": ["1"]}, 'county = "sparse"', "36 of the 48 stores with sales would be set aside"),
        (
            {"state": ["1"]},
            "base_period = [2020-01-01, 2020-12-31]",
            "No week with sales starts in base_period",
        ),
        ({"state": ["1"]}, 'peak_seasons = { oats = ["01-01", "02-01"] }', 'peak_seasons names "oats"'),
    ],
)
def test_bad_input_stops_the_run(tmp_path, bans, keys, words):
    market, lines = small()
    lines = lines[lines.date < "2023-01-09"]
    lines = lines.assign(state=lines.state.str[-1], sparse=lines.county.where(lines.chain.str.contains("1.")))
    tables = {"scanner": lines, "products": market.products, "bans": pd.DataFrame(bans)}
    study = create(tmp_path, f"{INPUTS}[price_regressions.main]\n{keys}", **tables)
    assert words in study.run(expect=2).err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"base_period": ["01-01", "02-01"]}, "need a year"),
        ({"base_period": 2023}, "a first and a last day"),
        ({"peak_seasons": {"tuna": [["02-30", "03-01"]]}}, "02-30 is not a day"),
        ({"peak_seasons": {"tuna": [["2024-03-01", "2024-02-01"]]}}, "before it starts"),
        ({"peak_seasons": {"tuna": [["2024-03-01", "04-01"]]}}, "for both days"),
    ],
)
def test_bad_ranges_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        validated(PriceRegressions, keys)


def test_input_that_would_be_misread_is_warned_of_and_categories_may_be_numbers(tmp_path):
    market, lines = small()
    lines = lines[lines.date.dt.day <= 7]
    lines = lines.assign(
        state=lines.state.map({f"State-{i + 1}": s for i, s in enumerate(["CA", "California", "TX", "NY"])})
    )
    products = market.products.replace({"category": {"tuna": "1209"}})
    bans = pd.DataFrame(
        {"state": ["CA", "TX"], "end": ["2023", "2023-12-31"], "in_force": ["yes", "no"], "covers": ["oatmeal", None],
         "enacted": [1941, 1950], "statute": ["17043", "15.05"]}
    )  # fmt: skip
    settings = f"{INPUTS}[price_regressions.main]\ncategories = [1209]"
    study = create(tmp_path, settings, scanner=lines, products=products, bans=bans)
    said = study.run().err
    assert set(re.findall(r'The column "(\w+)" of the bans is not read', said)) == {
        "in_force",
        "covers",
        "enacted",
    }
    assert re.findall(r"row (\d): the ban's last day is read as (\S+)\.", said) == [("2", "2023-01-01")]
    assert "different states: CA and California." in said
    assert "four weeks or more apart" in said
    assert study.value("select distinct category from price_coefficients") == "1209"


def test_ordinary_input_gets_none_of_those_warnings(messy):
    assert not re.search("is not read|is read as|different states|four weeks", messy[1].err)
