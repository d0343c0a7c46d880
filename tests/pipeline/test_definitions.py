"""The Dagster definitions, as the UI sees them."""

from pathlib import Path

import dagster as dg
import pytest
import yaml
from studies import INPUTS, Study, stores

from tradearea.dbt_like_sql import sql_files
from tradearea.orchestration.definitions import definitions
from tradearea.orchestration.names import JOB
from tradearea.warehouse.sql_models import SqlModel

ESTIMATES = dg.AssetKey(["models", "baseline", "estimates"])


def materialise(study, **options):
    job = definitions(study.folder).resolve_job_def(JOB)
    return job.execute_in_process(raise_on_error=False, **options)


def test_workspace_file_loads_the_named_study(built, monkeypatch):
    monkeypatch.setenv("TRADEAREA_STUDY", str(built.folder))
    workspace = yaml.safe_load((Path(__file__).parents[2] / "workspace.yaml").read_text())
    defs = __import__(workspace["load_from"][0]["python_module"]["module_name"], fromlist=["defs"]).defs
    dg.Definitions.validate_loadable(defs)
    graph = defs.resolve_asset_graph()
    parents = {key.to_user_string() for key in graph.get(dg.AssetKey("store_results")).parent_keys}
    assert parents == {
        "stores",
        "models/baseline/sample",
        "models/baseline/estimates",
        "models/baseline/predictions",
    }
    assert not graph.has(dg.AssetKey("stg_distances"))


def test_assets_show_rows_schemas_and_fit(study):
    result = materialise(study)
    assert result.success
    shown = {
        event.asset_key: event.materialization.metadata for event in result.get_asset_materialization_events()
    }
    assert shown[dg.AssetKey("stores")]["dagster/row_count"].value == len(stores())
    assert "std_error" in [column.name for column in shown[ESTIMATES]["dagster/column_schema"].schema.columns]
    assert shown[ESTIMATES]["r2"].value == study.value("select r2 from fits")


def test_a_failed_check_blocks_what_depends_on_it(study):
    study.save("stores", stores().assign(lat=200))
    result = materialise(study)
    failed = [
        (check.asset_key, check.check_name)
        for check in result.get_asset_check_evaluations()
        if not check.passed
    ]
    assert failed == [(dg.AssetKey("raw_stores"), "on_earth")]
    assert not result.get_asset_materialization_events()
    [failure] = result.get_step_failure_events()
    assert failure.step_failure_data.user_failure_data.description.startswith("raw_stores failed: stores.csv")


def test_sql_models_may_have_names_that_dagster_uses(tmp_path):
    study = Study.create(tmp_path, INPUTS)
    (tmp_path / "sql").mkdir()
    for name, source in [
        ("mine", "stores"),
        ("mine_unique_key", "mine"),
        ("context", "mine"),
        ("output", "context"),
    ]:
        (tmp_path / f"sql/{name}.sql").write_text(f"-- key: store_id\nselect store_id from {source}")
    for selection in ({}, {"asset_selection": [dg.AssetKey("output")]}):
        assert materialise(study, **selection).success


def test_materialising_one_asset_leaves_nothing_stale(study):
    study.save("stores", stores().iloc[:-1])
    assert materialise(study, asset_selection=[ESTIMATES]).success
    assert study.value("select sum(n_stores) from chain_fit") == len(stores()) - 1


@pytest.mark.parametrize(
    ("query", "tables"),
    [
        ("with stores as (from stores), b as (from stores join Fits on true) from b", ("fits", "stores")),
        ("pivot estimates on model using sum(estimate)", ("estimates",)),
        (
            "with recursive r as (select 1 union from r) select (select 1 from main.tracts) from r",
            ("tracts",),
        ),
        ("select 'from flows' -- from stores", ()),
    ],
)
def test_lineage_is_read_from_the_sql(query, tables):
    assert SqlModel.parse(query, "mine.sql", "mine").reads == tables


@pytest.mark.parametrize(("label", "file"), sql_files().items())
def test_a_built_in_models_tables_are_those_that_a_parser_finds(label, file):
    assert SqlModel.read(file, label) == SqlModel.parse(file.read_text(), label, file.stem)
