"""The manual's examples work. Those of a whole study are run where their feature is tested."""

import json
import re
import tomllib
import warnings

import pytest
from manual import PAGES, ROOT, SECTIONS, blocks
from simulated_households import TASTES, simulate_shoppers
from studies import BASELINE, INPUTS, Study, stores, tracts

import tradearea
from tradearea.assets.plan import plan
from tradearea.study.loading import load_study, validated
from tradearea.study.references import check_references
from tradearea.study.schema import Study as Settings

# The section that a page's loose keys belong to.
LOOSE_KEYS = {
    "uncertainty": "[models.baseline]",
    "revenue-model": "[models.baseline]",
    "inputs": "[inputs.stores]",
    "merger": "[mergers.deal]",
}


def files(*inputs):
    return "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in inputs)


PANEL = files("stores", "households", "products", "purchases")
SHOPPING = PANEL + "[price_indices.main]\n[shopping]\n"
# What a page or a section takes for granted, if not a revenue model. One that shows a whole study gets nothing.
WHOLE_STUDIES = [
    "basket#",
    "borrowed#a-real-merger-in-new-york",
    "first-study#describe-the-study",
    "household-panels",
    "price-regressions",
    "screens#areas-round-each-store",
    "store-choice#",
    "study-file#",
]
BASES = dict.fromkeys(WHOLE_STUDIES, "") | {
    "basket#prices-under-a-ban": files("products", "purchases"),
    "household-panels#shopping-choices": PANEL,
    "multi-category": SHOPPING,
    "multi-category#chains-that-share-an-effect": SHOPPING,
    "multi-category#testing-against-outside-figures": SHOPPING,
    "multi-category#margins-by-category": SHOPPING + '[models.shoppers]\nkind = "multi_category"',
    "merger": INPUTS + BASELINE + '[mergers.deal]\nparties = ["Alder", "Birch"]',
    "price-indices": PANEL,
    "public-files": INPUTS + '[models.baseline]\nparameters = "egk-2019"',
    "store-choice#one-deal-as-the-baseline-of-another": files("stores", "households", "trips", "prices")
    + files("tracts", "tract_households")
    + '[models.choice]\nkind = "store_choice"',
    "store-choice#merger-simulation": files("stores", "households", "trips", "prices"),
}

# For each page with Python, something that its examples leave behind.
PYTHON = {
    "borrowed": "published.estimates",
    "merger-prices": "min(screen.prices.stores, ends.tracts, key=len)",
    "planning": "min(ranking.cells, areas.polygons, key=len)",
    "real-revenues": "tested.scores",
    "screens": "package.stores",
    "uncertainty": "found.tracts",
    "warehouse": "db.sql('from estimates').fetchall()",
}
# Examples with a test of their own, which runs the page's one block in that language.
OWN_TESTS = {
    ("automation", "python"): "automation/test_embedding.py::test_the_manuals_example_sees_its_own_runs_rows",
    ("first-study", "sql"): "pipeline/test_doc_examples.py::test_the_short_path_runs_from_a_vendors_columns",
    ("merger", "sql"): "pipeline/test_doc_examples.py::test_the_short_path_runs_from_a_vendors_columns",
    ("python-api", "python"): "library/test_python_api.py::test_the_manuals_example_runs",
    (
        "results",
        "sql",
    ): "pipeline/test_result_warnings.py::test_a_warning_follows_its_model_until_it_is_mended",
    ("household-panels", "sql"): "panel/test_shopping_steps.py::test_the_manuals_query_gives_one_weeks_sets",
    ("store-choice", "python"): "pipeline/test_doc_examples.py::test_the_store_choice_example_runs",
    ("warehouse", "sql"): "pipeline/test_docs.py::test_the_sql_model_example_runs",
}


def example(section, block):
    page = section.partition("#")[0]
    return tomllib.loads(block if block.startswith("[") else f"{LOOSE_KEYS.get(page, '')}\n{block}")


def merged(base, keys):
    both = [key for key in keys if isinstance(base.get(key), dict) and isinstance(keys[key], dict)]
    return base | keys | {key: merged(base[key], keys[key]) for key in both}


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)


def test_every_python_and_sql_example_has_a_test():
    found = {(page, language) for page in PAGES for language in ("python", "sql") if blocks(page, language)}
    assert found == {(page, "python") for page in PYTHON} | set(OWN_TESTS)
    for (page, language), test in OWN_TESTS.items():
        file, name = test.split("::")
        assert len(blocks(page, language)) == 1, f"{test} runs only one block"
        assert f"def {name}(" in (ROOT / "tests" / file).read_text()


def test_the_readme_calls_each_page_by_its_title():
    links = re.findall(r"\[([^]]*)\]\(docs/(?:\w+/)?([\w-]+)\.md\)", PAGES["README"])
    assert len(links) >= len(PAGES) - 1
    assert [words for words, page in links if not PAGES[page].startswith(f"# {words}\n")] == []


def test_no_example_hides_from_the_tests():
    for page, text in PAGES.items():
        assert set(re.findall(r"```(.*)", text)[::2]) <= {"python", "sh", "sql", "toml"}, page
        prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
        code = re.findall(
            r"""(?im)^ {4,}(?:(?:import|from|select|with) |\[\w|\w+ = ["{[]|.*tradearea\.\w+\().*""", prose
        )
        assert code == [], f"{page} has indented code: fence it, and name its language"


@pytest.mark.parametrize("section", [section for section in SECTIONS if blocks(section, "toml")])
def test_every_toml_example_makes_a_study_with_steps_for_its_sections(section):
    base = tomllib.loads(BASES.get(section, BASES.get(section.partition("#")[0], INPUTS + BASELINE)))
    for block in blocks(section, "toml"):
        keys = example(section, block)
        study = validated(Settings, merged(base, keys))
        check_references(study)
        steps = " ".join(step.name for step in plan(study))
        named = ("inputs", "models", "mergers", "scenarios", "sites", "trade_areas", "price_indices")
        assert [name for kind in named for name in keys.get(kind, {}) if name not in steps] == []


@pytest.mark.parametrize("folder", sorted(ROOT.glob("examples/*/")), ids=lambda folder: folder.name)
def test_every_example_study_loads(folder):
    assert plan(load_study(folder))[-1].name == "report"


def test_the_revenue_models_examples_run_together(tmp_path):
    keys = tomllib.loads(INPUTS + BASELINE)
    for place in ("uncertainty", "screens", "planning#trade-areas", "revenue-model"):
        assert blocks(place, "toml")
        for block in blocks(place, "toml"):
            more = example(place, block)
            # A later remedy is an alternative to an earlier one.
            for name, merger in more.get("mergers", {}).items():
                if "remedy" in merger:
                    keys.get("mergers", {}).get(name, {}).pop("remedy", None)
            keys = merged(keys, more)
    keys = merged(keys, {"models": {"baseline": {"bootstrap": {"draws": 5}, "intervals": {"draws": 39}}}})
    study = Study.create(tmp_path, "\n".join(f"{key} = {as_toml(value)}" for key, value in keys.items()))
    study.run()
    assert study.value("select converged from fits")
    for table in (
        "bootstrap_estimates",
        "fit_starts",
        "merger_store_intervals",
        "merger_remedies",
        "trade_area_polygons",
    ):
        assert study.value(f"select count(*) from {table}") > 0


def test_the_store_choice_example_runs():
    data = simulate_shoppers(400, 0, {"couple": TASTES["couple"]})
    names = {name: getattr(data, name) for name in ("stores", "households", "trips", "prices")}
    exec(*blocks("store-choice", "python"), names)
    assert names["fit"].converged
    assert names["fit"].estimates["parameter"].str.startswith("chain[").any()


def test_the_short_path_runs_from_a_vendors_columns(tmp_path):
    keys = {}
    for page in ("first-study", "merger"):
        for block in blocks(page, "toml"):
            keys = merged(keys, example(page, block))
    study = Study.create(tmp_path, "\n".join(f"{key} = {as_toml(value)}" for key, value in keys.items()))
    (tmp_path / "data").mkdir()
    for name, table in (("stores", stores()), ("tracts", tracts())):
        study.save(f"data/{name}", table.rename(columns=keys["inputs"][name]["columns"]))
    study.run()
    assert study.value("select bool_and(converged) from fits")
    for query in blocks("first-study", "sql") + blocks("merger", "sql"):
        assert len(study.sql(query)) > 0
    for table in ("merger_comparison", "merger_certainty"):
        assert study.value(f"select count(*) from {table}") > 0
    assert study.value("select count(*) from merger_remedies") > 0


@pytest.fixture(scope="module")
def fitted():
    market = tradearea.simulate_market()
    return market, tradearea.fit(market.stores, market.tracts, **market.settings)


@pytest.mark.parametrize(("page", "rows"), PYTHON.items())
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
