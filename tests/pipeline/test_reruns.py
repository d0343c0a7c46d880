"""A rerun takes short cuts, and must end where a fresh build does."""

import json
import re

import pandas as pd
import pytest
from studies import Study

from tradearea.assets.mergers import areas, intervals, remedies, screen
from tradearea.report.base_map import backdrop

DEAL = """
intervals = { draws = 39 }
[mergers.deal]
parties = ["Alder", "Birch"]
areas = { radius = 3 }
remedy = { buyer = "New Co" }
margin = 0.3
"""
ABOUT_RUNS = {"build_steps", "warehouse_info", "superseded_files", "fits", "fitted_models"}


def assert_as_if_fresh(study, tmp_path):
    fresh = Study.create(tmp_path / "fresh", study.settings())
    fresh.run()
    tables = [
        name for name in fresh.sql("show tables")["name"] if name not in ABOUT_RUNS and "history" not in name
    ]
    assert "merger_store_intervals" in tables
    for table in tables:
        found, expected = (each.sql(f"from {table} order by all") for each in (study, fresh))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, obj=table)
    assert scripts(study) == scripts(fresh)


def scripts(study):
    found = re.findall(r'<script type="application/json"[^>]*>(.*?)</script>', report(study), re.DOTALL)
    assert len(found) > 3
    return [json.loads(each) for each in found]


def report(study):
    return (study.folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def merged(built, tmp_path_factory):
    study = built.copy(tmp_path_factory.mktemp("merged") / "study")
    study.add(DEAL)
    study.run()
    return study


def test_a_new_margin_loads_no_market_and_draws_no_map(merged, tmp_path, monkeypatch):
    study = merged.copy(tmp_path / "study")
    study.edit("margin = 0.3", "margin = 0.45")
    with monkeypatch.context() as patch:
        for module in (areas, intervals, screen):
            patch.delattr(module, "read_flows")
        patch.delattr(remedies, "read_places")
        patch.delattr(backdrop, "land_and_borders")
        study.run()
    assert study.value(
        "select max(guppi_upper / diversion_upper) from merger_store_intervals where guppi > 0"
    ) == (pytest.approx(0.45))
    assert_as_if_fresh(study, tmp_path)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("thresholds = { presumed_guppi = 0.05, presumed_hhi = 9000, presumed_share = 0.9 }", None),
        ("prices = true", None),
        ("", ('"Birch"', '"Cedar"')),
        ("", ("draws = 39", "draws = 41")),
    ],
)
def test_a_margin_that_moves_more_than_guppi_or_comes_with_another_change(merged, tmp_path, first, second):
    study = merged.copy(tmp_path / "study")
    study.add(first)
    study.run()
    study.edit("margin = 0.3", "margin = 0.45")
    if second:
        study.edit(*second)
    study.run()
    assert_as_if_fresh(study, tmp_path)


@pytest.mark.parametrize("damage", [b"", b'{"a": [1,', b"[]", b"\xff"])
def test_a_damaged_part_of_the_report_is_made_again(merged, tmp_path, damage):
    study = merged.copy(tmp_path / "study")
    parts = list((study.folder / ".tradearea/report").iterdir())
    assert len(parts) == 2
    for file in parts:
        file.write_bytes(damage)
    (study.folder / "report.html").unlink()
    study.run()
    assert scripts(study) == scripts(merged)


def test_the_store_pages_follow_a_new_fit(merged, tmp_path):
    study = merged.copy(tmp_path / "study")
    study.edit('nests = "format"', "fixed = { distance = -1.0 }")
    study.run()
    kept = scripts(study)
    for file in [study.folder / "report.html", *(study.folder / ".tradearea/report").iterdir()]:
        file.unlink()
    study.run()
    assert scripts(study) == kept != scripts(merged)


def test_a_study_says_that_its_intervals_are_linearised(merged, tmp_path):
    study = merged.copy(tmp_path / "study")
    study.edit(
        "intervals = { draws = 39 }", "fixed = { alpha = 0.13 }\nintervals = { draws = 39, linearise = true }"
    )
    study.add("prices = true")
    assert "draws, linearised for prices" in study.run().out
    assert "Prices and losses are taken as linear" in report(study)
    marked = " union all ".join(
        f"select rough from merger_{each}_intervals" for each in ("store_price", "tract_loss")
    )
    assert study.value(f"select count(rough) = count(*) from ({marked})")
    assert study.value(f"select count_if(rough) from ({marked})") == study.value(
        "select n_rough from intervals"
    )
    assert study.value("select count(rough) from merger_store_intervals") == 0
