"""The report's prices, from index tables made by hand."""

import json
import re
from datetime import date, timedelta
from types import SimpleNamespace

import duckdb
import numpy as np
import pytest

from tradearea.report.page import render
from tradearea.report.source import Source
from tradearea.study.schema import Study

BASE, DEAR, CATEGORY = "O'Neil", "</script><img src=x>", "<i>Tea"
TABLES = {
    "price_indices": "name text, chain text, category text, region text, household_type text, period date, "
    "value double, imputed_share double",
    "store_price_indices": "name text, store_id text, chain text, region text, category text, period date, "
    "value double, spend double",
    "price_index_coverage": "name text, category text, spend double, kept_spend double",
    "purchases": "chain text, spend double",
    "households": "household_id text, household_type text, region text",
    "checks": "name text, passed boolean, message text",
    "set_aside": "input text, id text, reason text, model text",
}


class Warehouse:
    def __init__(self, folder, method):
        self.folder, self.method, self.db = folder, method, duckdb.connect()
        for table, columns in TABLES.items():
            self.db.execute(f"create table {table} ({columns})")

    def add(self, table, rows):
        self.db.executemany(f"insert into {table} values ({', '.join('?' * len(rows[0]))})", rows)

    def report(self, base=None):
        self.db.execute(
            "create table price_index_summary as select 'main' as name, $1 as method, 'week' as period_length, "
            "$2::text as base_chain, null::text as base_region, min(period) as base_period, false as in_levels, "
            "0.9::double as coverage, avg(imputed_share) as imputed_share, count(value) as n_values, "
            "count(*) - count(value) as n_missing from price_indices",
            [self.method, base],
        )
        study = Study.model_validate({"price_indices": {"main": {"method": self.method}}})
        page = render(Source(self.db, study, frozenset([*TABLES, "price_index_summary"])))
        (self.folder / "report.html").write_text(page, "utf-8")
        return SimpleNamespace(folder=self.folder, text=page)


def week(n):
    return date(2020, 1, 6) + timedelta(weeks=n)


def rows(page):
    return page.locator("#prices tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def chart(report):
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', report.text)[1])


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """In tea the dear chain is 10% above the base (21% for couples), null in week 2, and imputed from week 7.

    No chain has a row for week 5. In rice, a third of spend, it is 30% above, but only in the cheap first week.
    """
    warehouse, found = Warehouse(tmp_path_factory.mktemp("small"), "two_stage"), []
    for kind, gap in (("single", 1.1), ("couple", 1.21)):
        for n in (0, 1, 2, 3, 4, 6, 7, 8, 9):
            found += [
                ("main", BASE, CATEGORY, None, kind, week(n), 1.0, 0.0),
                ("main", DEAR, CATEGORY, None, kind, week(n), None if n == 2 else gap, 0.8 * (n >= 7)),
                ("main", BASE, "Rice", None, kind, week(n), 1.0 + n, 0.0),
                ("main", DEAR, "Rice", None, kind, week(n), None if n else 1.3, 0.0),
            ]
    warehouse.add("price_indices", found)
    warehouse.add("price_index_coverage", [("main", CATEGORY, 200, 200), ("main", "Rice", 100, 100)])
    warehouse.add("households", [("1", "single", "all"), ("2", "single", "all"), ("3", "couple", "all")])
    warehouse.add("purchases", [(BASE, 1), (DEAR, 2)])
    return warehouse.report(BASE)


def test_chains_are_compared_like_for_like(small, opened):
    page = opened(small)
    level = (1.1 * 1.21) ** (1 / 3) * 1.3 ** (1 / 3)
    assert rows(page) == [
        [BASE, "1.000", "2", "100.0%", "0.0%"],
        [DEAR, f"{level:.3f}", "2", "50.0%", f"{0.8 * 3 / 9:.1%}"],
    ]
    findings = page.locator("#findings").inner_text()
    assert f"Of 2 chains, {BASE} is the cheapest and {DEAR} the dearest, {level - 1:.1%} above it" in findings
    assert "54 values, with 18 missing" in findings
    assert DEAR in page.locator(".legend").inner_text()
    assert CATEGORY in page.locator(".panels").inner_text()
    assert page.locator("img, i").count() == 0


def test_gaps_are_blank_and_imputed_stretches_are_dotted(small, opened):
    canvas = opened(small).locator(".frame > canvas").first
    # Whether each column of pixels has any of the second chain's orange.
    inked = np.array(
        canvas.evaluate("""async canvas => {
            await new Promise(requestAnimationFrame);
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            const inked = Array(canvas.width).fill(false);
            for (let i = 0; i < data.length; i += 4)
                inked[i / 4 % canvas.width] ||= data[i] - data[i + 2] > 150 && data[i + 3] > 100;
            return inked;
        }""")
    )
    first, last = np.flatnonzero(inked)[[0, -1]]

    def share(start, end):
        return inked[int(first + (last - first) * start / 9) : int(first + (last - first) * end / 9)].mean()

    assert [share(0.1, 0.9), share(1.2, 2.9), share(3.1, 3.9), share(4.2, 5.9)] == [1, 0, 1, 0]
    assert 0.2 < share(7, 9) < 0.8


def test_tooltips_follow_the_choices(small, opened):
    page = opened(small)

    def tooltip(n):
        canvas = page.locator(".frame > canvas").first
        canvas.hover(position={"x": 38 + (canvas.bounding_box()["width"] - 62) * (n + 0.5) / 10, "y": 50})
        return page.locator(".tooltip").first.inner_text().splitlines()

    assert tooltip(2) == ["Week of 20 Jan 2020", f"{BASE}: 1.000", f"{DEAR}: no price"]
    page.get_by_label("Household type").select_option(label="couple")
    assert tooltip(8)[1] == f"{DEAR}: 1.210 (80% imputed)"
    page.get_by_label("Category").select_option(label="Rice")
    page.locator(".legend").get_by_role("button", name=DEAR).click()
    assert tooltip(3)[1:] == [f"{BASE}: 4.000"]
    assert page.get_by_label("Region").count() == 0


def test_prices_fit_a_narrow_window(small, opened):
    page = opened(small, viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_scanner_chain_is_weighted_across_its_regions(tmp_path):
    warehouse = Warehouse(tmp_path, "scanner")
    shops = [("1", "A", "East", 2.0, 30), ("2", "A", "West", 4.0, 10), ("3", "B", "North", 3.0, 5)]
    for store, chain, region, price, spend in shops:
        value = float(np.log(price))
        warehouse.add("store_price_indices", [("main", store, chain, region, "Tea", week(0), value, spend)])
        warehouse.add("price_indices", [("main", chain, "Tea", region, None, week(0), value, 0)])
    warehouse.add("price_index_coverage", [("main", "Tea", 45, 45)])
    report, pooled = warehouse.report(), 2**0.75 * 4**0.25
    assert chart(report)["regions"] == ["(all regions)", "East", "West", "North"]
    assert chart(report)["series"]["0,0,0,0"]["value"] == [round(pooled, 3)]
    assert chart(report)["series"]["2,0,0,0"]["value"] == [4]
    assert f"<b>B the dearest</b>, {3 / pooled - 1:.1%} above" in report.text


def test_an_index_with_no_value(tmp_path):
    warehouse = Warehouse(tmp_path, "two_stage")
    warehouse.add("price_indices", [("main", BASE, "Tea", None, "all", week(0), None, None)])
    text = warehouse.report(BASE).text
    assert "This index has no value" in text
    assert "has no two chains with prices to compare" in text


def test_a_large_study_makes_a_small_report(tmp_path):
    warehouse = Warehouse(tmp_path, "two_stage")
    warehouse.db.execute("""
        insert into price_indices select 'main', f, k, null, 'all', date '2020-01-06' + 7 * t::int,
            1 + hash(f, k, t) % 1000 / 3000, hash(k, f, t) % 100 / 100
        from range(10) as a(f), range(100) as b(k), range(150) as c(t);
        insert into price_index_coverage select 'main', k, 1 + k, 1 + k from range(100) as b(k);
        insert into purchases select f, f from range(10) as a(f);
        insert into set_aside select 'purchases', n, 'a return', null from range(100_000) as a(n)""")
    report = warehouse.report("0")
    assert len(report.text) < 800_000
    assert chart(report)["chains"] == list("09876543")
    assert chart(report)["categories"][:2] == ["99", "98"]
    assert "8 of 10 chains and 60 of 100 categories" in report.text
    assert "<td>100,000</td>" in report.text


def test_a_scanner_index_without_chains_shows_its_largest_stores(tmp_path, opened):
    warehouse = Warehouse(tmp_path, "scanner")
    warehouse.db.execute("""
        insert into store_price_indices select 'main', s, null, null, 'Tea', date '2020-01-06' + 7 * t::int,
            ln(1 + s), 1 + s from range(300) as a(s), range(150) as c(t);
        insert into price_indices select 'main', null, 'Tea', null, null, period, avg(value), 0
        from store_price_indices group by period;
        insert into price_index_coverage values ('main', 'Tea', 1, 1)""")
    page = opened(warehouse.report())
    assert rows(page)[3][:2] == ["296", f"{297 / 300:.3f}"]
    for words in ("8 of 300 stores", "the 200 largest of 300 stores"):
        assert words in page.locator("#prices").inner_text()
