"""The manual's examples work. Those of a whole study are run where their feature is tested."""

import re
import tomllib
import warnings
from pathlib import Path

import pytest
from studies import Study, stores, tracts

import tradearea
from tradearea.study.loading import validated
from tradearea.study.schema import Study as Settings

DOCS = Path(__file__).parents[2] / "docs"
# The section that a page's loose keys belong to.
LOOSE_KEYS = {"inference": ("models", "baseline"), "inputs": ("inputs", "stores")}
REQUIRED = {"models": {"utility": "distance"}, "inputs": {"path": "stores.csv"}}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / f"{page}.md").read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page.stem for page in sorted(DOCS.glob("*.md")) if blocks(page.stem, "toml")]
)
def test_every_toml_example_is_a_valid_part_of_a_study(page):
    for block in blocks(page, "toml"):
        keys = tomllib.loads(block)
        if page in LOOSE_KEYS and not block.startswith("["):
            section, name = LOOSE_KEYS[page]
            keys = {section: {name: REQUIRED[section] | keys}}
        assert validated(Settings, keys).model_fields_set == set(keys)


def test_the_first_study_runs_from_a_vendors_columns(tmp_path):
    [settings], [query] = blocks("first-study", "toml"), blocks("first-study", "sql")
    study = Study.create(tmp_path, settings)
    (tmp_path / "data").mkdir()
    for name, table in (("stores", stores()), ("tracts", tracts())):
        study.save(f"data/{name}", table.rename(columns=tomllib.loads(settings)["inputs"][name]["columns"]))
    study.run()
    assert study.value("select converged from fits")
    assert len(study.sql(query)) > 0
    assert study.value("select count(*) from merger_remedies") > 0


@pytest.fixture(scope="module")
def fitted():
    market = tradearea.simulate_market()
    return market, tradearea.fit(market.stores, market.tracts, **market.settings)


@pytest.mark.parametrize(
    ("page", "rows"),
    [
        ("borrowed", "published.estimates"),
        ("intervals", "found.tracts"),
        ("planning", "ranking.cells"),
        ("remedies", "package.stores"),
        ("trade-areas", "areas.polygons"),
        ("warehouse", "db.sql('from estimates').fetchall()"),
    ],
)
def test_python_examples_run(page, rows, fitted, built, tmp_path, monkeypatch):
    market, fit = fitted
    built.copy(tmp_path / "iowa")
    built.copy(tmp_path / "here/my-study")
    monkeypatch.chdir(tmp_path / "here")
    names = {"stores": market.stores, "tracts": market.tracts, "fit": fit, "earlier_fit": fit}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for block in blocks(page, "python"):
            exec(block, names)
    assert len(eval(rows, names)) > 0
