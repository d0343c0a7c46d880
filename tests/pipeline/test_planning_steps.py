"""Scenarios and sites in a study: computed columns, tables, the terminal and the report."""

import re

import numpy as np
import pandas as pd
import pytest
from manual import blocks
from studies import Study, stores, tracts

import tradearea

MODEL = {"utility": "distance + warehouse:distance + root + big + chain", "nests": "format"}
SETTINGS = f"""
[inputs.stores]
path = "stores.csv"
[inputs.stores.compute]
size = "size / 1000"
warehouse = "format = 'club'"
root = 'sqrt("Size")'
big = "root > 7"

[inputs.tracts]
path = "tracts.csv"

[choice_sets]
nearest = 8

[models.baseline]
utility = "{MODEL["utility"]}"
nests = "format"
fixed = {{ alpha = 0.13 }}

[scenarios.plan]
close = "S00003"
resize = {{ stores = "S00001", size = 20.25 }}
rebrand = {{ stores = "S00002", chain = "Granary Club" }}
open = {{ chain = "<b>New</b>", like = "Birch Foods", size = 81, lat = 38.9, lon = -98.3 }}

[sites.next]
chain = "Alder Express"
size = 64
region = "Southwest"
resolution = 6
"""


def computed(table):
    root = np.sqrt(table["size"])
    return table.assign(warehouse=table["format"] == "club", root=root, big=root > 7)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("planned"), SETTINGS)
    study.printed = study.run().out
    return study


@pytest.fixture(scope="module")
def census():
    return stores().assign(size=stores()["size"] / 1000)


@pytest.fixture(scope="module")
def fit(planned, census):
    values = planned.sql("from estimates").set_index("parameter")["estimate"].to_dict()
    return tradearea.fit(computed(census), tracts(), nearest=8, fixed=values, **MODEL)


def test_computed_columns_follow_the_changes(planned, census, fit):
    edited = census.set_index("store_id").drop(index="S00003", columns="club")
    edited.loc["S00001", "size"] = 20.25
    edited.loc["S00002", ["chain", "format"]] = ["Granary Club", "club"]
    edited.loc["new-1", ["chain", "format", "size", "lat", "lon"]] = [
        "Birch Foods",
        "grocery",
        81,
        38.9,
        -98.3,
    ]
    expected = fit.predict(computed(edited.reset_index()))
    found = planned.sql("from scenario_stores").set_index("store_id")
    np.testing.assert_allclose(found["revenue_after"][expected.index], expected, rtol=1e-9)
    assert found["owner"][["S00002", "new-1"]].tolist() == ["Granary", "<b>New</b>"]


def test_a_sites_score_is_its_owners_gain(planned, census, fit):
    best = planned.sql("from sites where rank = 1").iloc[0]
    new = {"store_id": "x", "chain": "Alder Express", "owner": "Alder", "format": "grocery", "size": 64}
    edited = pd.concat([census, pd.DataFrame([new | {"lat": best.lat, "lon": best.lon}])])
    gain = fit.predict(computed(edited)).sub(fit.predict(), fill_value=0)
    assert best.net_revenue == pytest.approx(
        gain[edited["store_id"][edited["owner"] == "Alder"]].sum(), rel=1e-9
    )
    assert planned.sql("select distinct region from sites")["region"].tolist() == ["Southwest"]


def test_the_terminal_and_the_report_show_both(planned):
    best = planned.value("select cell from sites where rank = 1")
    assert "Scenario plan: 1 opened, 1 closed, 1 resized, 1 rebranded" in planned.printed
    assert re.search(r"S00001 +root +\S+ +4.5 +computed", planned.printed) and best in planned.printed
    page = (planned.folder / "report.html").read_text()
    assert f'value="{best}"' in page and "&lt;b&gt;New" in page and "<b>New" not in page


def test_a_column_that_cannot_be_computed_again_is_refused(planned, tmp_path):
    study = planned.copy(tmp_path / "study")
    study.edit('big = "root > 7"\n', "")
    study.edit('size = "size / 1000"', 'big = "size > 49000"\nsize = "size / 1000"')
    assert "big is made by compute, and cannot be made again" in study.run(expect=2).err


def test_the_manuals_examples_run(study):
    study.add("\n".join(blocks("planning", "toml")))
    study.add(
        '[scenarios.typo]\nmodel = "baseline"\nopen = { chain = "Birch Foods", owner = "Brich", lat = 38.9, lon = -98.3 }'
    )
    assert 'Warning: [scenarios.typo] The owner "Brich"' in study.run().err
    assert study.value("select sum(diversion) from scenario_owners where scenario = 'exit'") == pytest.approx(
        1
    )
    assert study.value("select count(shortlist) from sites") == 10
