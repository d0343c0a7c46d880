"""The manual describes the product as it is."""

import os
import re
from pathlib import Path

import pandas as pd
import pytest
from manual import FILES, anchor, blocks
from studies import Study, tradearea

import tradearea as package
from tradearea.cli.app import app
from tradearea.study import schema
from tradearea.study.inputs import INPUTS
from tradearea.warehouse import catalog

ROOT = Path(__file__).parents[2]
PAGES = {page: page.read_text() for page in FILES}
MANUAL = "\n".join(PAGES.values())
WRITTEN = "\n".join(text for page, text in PAGES.items() if page.name != "tables.md")
TABLES_INTRODUCTION = """# Tables

Every table and column has these words as its SQL comment. Shares are fractions. The inputs' tables also keep
your own columns; those shown here are the demo's. `raw_NAME` has an input's rows as they were read, and the
view `stg_NAME` has them without repeats, and with `set_aside_reason`. The checked `households`, `products`,
`purchases` and `scanner` have the columns in [Preparing a household panel](../guides/household-panels.md).
"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("docs"))
    assert tradearea("demo", study.folder).code == 0
    return study


def test_the_tables_page_is_what_the_warehouse_says(demo):
    columns = demo.sql(
        """
        select table_name, t.comment as about, column_name, lower(data_type) as type, c.comment
        from duckdb_columns() as c
        join (select table_name, comment from duckdb_tables() union select view_name, comment from duckdb_views()) as t
            using (table_name)
        where database_name = 'warehouse' and not regexp_matches(table_name, '^(raw|stg)_') and not internal
        order by table_name, column_index
        """
    )
    in_demo = set(columns["table_name"])
    others = [
        (table, definition.about, name, sql_type, comment)
        for table, definition in catalog.definitions().items()
        for name, (sql_type, comment) in definition.columns.items()
        if table not in in_demo
    ]
    columns = pd.concat([columns, pd.DataFrame(others, columns=columns.columns)])
    parts = [TABLES_INTRODUCTION]
    for (table, about), rows in columns.groupby(["table_name", "about"]):
        lines = [f"| `{row.column_name}` | {row.type} | {row.comment} |" for row in rows.itertuples()]
        parts.append(
            "\n".join(
                [f"## {table}\n\n{about}\n", "| column | type | meaning |", "| --- | --- | --- |", *lines, ""]
            )
        )
    page = ROOT / "docs/reference/tables.md"
    if os.environ.get("TRADEAREA_REWRITE_DOCS"):
        page.write_text("\n".join(parts))
    assert page.read_text() == "\n".join(parts)


def test_the_study_file_example_runs(demo, tmp_path):
    study = demo.copy(tmp_path / "study")
    study.set(blocks("study-file", "toml")[0])
    study.run()
    assert study.value("select count(*) from fits where converged") == 2


def test_the_sql_model_example_runs(study):
    (study.folder / "sql").mkdir()
    example = blocks("warehouse", "sql")[0]
    (study.folder / "sql/totals.sql").write_text(example)
    study.run()
    assert study.value("select sum(total) from totals") == pytest.approx(
        study.value("select sum(revenue) from flows")
    )


def _descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *_descendants(child))]


def _unlisted(names):
    return sorted({name for name in names if not re.search(rf"[`.*]{name}(`|\*\*| = |\()", WRITTEN)})


def test_every_public_name_is_listed():
    page = PAGES[ROOT / "docs/reference/python-api.md"]
    assert [
        name for name in package.__all__ if not re.search(rf"^## .*`{name}[`(]", page, re.MULTILINE)
    ] == []
    for result in (package.RevenueFit, package.StoreChoiceFit):
        assert _unlisted(name for name in dir(result) if not name.startswith("_")) == []


def test_every_input_and_its_columns_are_listed():
    assert _unlisted(name for spec in INPUTS.values() for name in (spec.name, *spec.columns)) == []


def test_every_study_key_and_command_is_listed():
    sections = [
        each for each in _descendants(schema.Section) if each.__module__.startswith("tradearea.study")
    ]
    assert "BasketModel" in [each.__name__ for each in sections]
    assert _unlisted(key for section in sections for key in section.model_fields) == []
    commands = [command.callback.__name__ for command in app.registered_commands]
    assert [name for name in commands if f"`tradearea {name} " not in MANUAL] == []


def test_links_lead_somewhere():
    links = [
        (page, (page.parent / file).resolve() if file else page, heading)
        for page, text in PAGES.items()
        for file, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text)
    ]
    assert {target for page, target, _ in links if page.name == "README.md"} >= set(PAGES) - {
        ROOT / "README.md"
    }
    assert [(page.name, target.name) for page, target, _ in links if not target.exists()] == []
    lost = [
        (page.name, heading) for page, target, heading in links if heading and heading not in _anchors(target)
    ]
    assert lost == []


def _anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {anchor(heading) for heading in headings}


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([\w/]+/(?:\w+\.\w+)?)`", PAGES[ROOT / "docs/architecture.md"])
    places = (ROOT, ROOT / "src/tradearea")
    assert len(named) > 20
    assert [name for name in named if not any((place / name).exists() for place in places)] == []
