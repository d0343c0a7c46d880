"""Areas, sensitivity and a merger's workbook, in studies."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from studies import Study, stores, tradearea

from tradearea import screen_areas
from tradearea.assets.mergers.sensitivity_summary import _changes
from tradearea.study.merger import Merger
from tradearea.study.sensitivity import settings_of

NO_MODEL = """
[inputs.stores]
path = "stores.csv"

[mergers.deal]
parties = ["Alder", "Birch"]
market = "format <> 'club'"
areas = { radius = 5, shares = "size" }
sensitivity = { "=1+1 <b>" = { areas = { radius = 3 } } }

[mergers.other]
parties = ["Birch", "Alder"]
areas = { radius = 4 }
"""


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("bare"), NO_MODEL)
    study.printed = study.run()
    return study


def test_the_reference_areas(reference, tmp_path):
    study = Study.of_case(reference, "screens", tmp_path)
    study.run()
    expected = pd.read_csv(reference / "cases/screens/merger_areas.csv", index_col="store_id").sort_index()
    found = study.sql("from merger_areas").set_index("store_id").sort_index()
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[expected.columns].astype(float), expected, rtol=1e-6, atol=1e-9)


def test_a_store_list_alone_gives_a_screen_and_a_map(bare):
    expected = screen_areas(stores(), ["Alder", "Birch"], radius=5, shares="size", market="format <> 'club'")
    found = bare.sql("from merger_areas where merger = 'deal' order by store_id")
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert f"{(expected['verdict'] == 'presumed').sum()} of the {len(expected)} areas" in bare.printed.out
    assert "Warning" not in bare.printed.err
    shares = bare.sql("select sum(share) as total from merger_area_stores group by merger, store_id")
    np.testing.assert_allclose(shares["total"], 1)
    page = (bare.folder / "report.html").read_text()
    assert 'class="map area-map"' in page and "=1+1 &lt;b&gt;" in page and "=1+1 <b>" not in page


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius = 4 }", "radius = 4 }\nprices = true", "has prices, which needs a model"),
        ("{ radius = 4 }", "{ sales = 0.8 }", "has sales, which needs a model"),
        ("areas = { radius = 4 }", "", "For a screen with no model, add  areas"),
        ("areas = { radius = 3 }", "margin = 0.2", '"=1+1 <b>" has margin, which needs a model'),
    ],
)
def test_what_needs_a_model_is_refused(tmp_path, old, new, message):
    assert message in Study.create(tmp_path, NO_MODEL.replace(old, new)).run(expect=2).err


def test_a_mergers_workbook(bare, tmp_path):
    assert tradearea("export", bare.folder, "mergers.deal", tmp_path / "deal.xlsx").code == 0
    sheets = pd.read_excel(tmp_path / "deal.xlsx", sheet_name=None, engine="calamine")
    assert list(sheets) == ["contents", *sheets["contents"]["sheet"], "columns"]
    assert {"merger_areas", "merger_area_stores", "merger_sensitivity"} <= set(sheets)
    for table in sheets["contents"]["sheet"]:
        assert len(sheets[table]) == bare.value(f"select count(*) from {table} where merger = 'deal'")
    assert sheets["merger_sensitivity"]["setting"].tolist() == ["base", "=1+1 <b>"]
    assert ".xlsx" in tradearea("export", bare.folder, "deal", tmp_path / "deal.csv").err
    assert '"deal"' in tradearea("export", bare.folder, "mergers.dael", tmp_path / "deal.xlsx").err


def test_a_setting_that_removes_bought_is_said_to_merge_the_parties_whole():
    keys = {"parties": ["A", "B"], "bought": ["s1"], "sensitivity": {"whole": {"bought": False}}}
    base, whole = settings_of(Merger.model_validate(keys)).values()
    study = SimpleNamespace(area_unit=lambda _: "mi")
    assert list(_changes(base, whole, study)) == ["the parties merge whole"]
