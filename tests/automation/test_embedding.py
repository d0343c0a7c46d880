"""Studies inside a user's own Dagster project."""

import runpy
from pathlib import Path

import dagster as dg
import duckdb
import pandas as pd
import pytest
from manual import blocks
from studies import INPUTS, Study, stores

import tradearea

PARTIAL = [dg.AssetKey(["north", "store_results"]), dg.AssetKey("store_export")]


@pytest.fixture
def project(tmp_path):
    """The manual's example, beside two studies that have never been run."""
    Study.create(tmp_path / "north")
    Study.create(tmp_path / "south", f'schedule = "0 6 * * *"\n{INPUTS}', stores=stores().iloc[:20])
    [example] = blocks("automation#in-your-own-dagster-project", "python")
    (tmp_path / "pipeline.py").write_text(example)
    return tmp_path


def job_of(defs, selection=None):
    mine = dg.Definitions(jobs=[dg.define_asset_job("mine", selection)])
    return dg.Definitions.merge(defs, mine).resolve_job_def("mine")


def example(project):
    return runpy.run_path(str(Path(project, "pipeline.py")))["defs"]


def partial_job(project):
    return job_of(example(project), PARTIAL)


def exported(project):
    return len(pd.read_csv(project / "store_export.csv"))


def materialised(result):
    return {event.asset_key for event in result.get_asset_materialization_events()}


def test_the_manuals_example_sees_its_own_runs_rows(project):
    north = Study(project / "north")
    job_of(example(project)).execute_in_process()
    assert exported(project) == len(stores())
    assert Study(project / "south").value("select count(*) from stores") == 20

    north.save("stores", stores().iloc[3:])
    job = dg.build_reconstructable_job(
        __name__, "partial_job", (str(project),), reconstructor_working_directory=str(Path(__file__).parent)
    )
    with dg.instance_for_test() as instance, dg.execute_job(job, instance) as result:
        assert materialised(result) == set(PARTIAL)
        assert len({event.pid for event in result.get_step_success_events()}) == 2
    assert exported(project) == len(stores()) - 3

    north.save("stores", stores().assign(lat=200))
    (project / "store_export.csv").unlink()
    failed = partial_job(project).execute_in_process(raise_on_error=False)
    assert not failed.success
    assert not materialised(failed)
    assert not (project / "store_export.csv").exists()


def test_each_study_has_its_own_names_and_its_job_runs_nothing_else(project):
    others = [tradearea.definitions(str(project / "south"), prefix) for prefix in (None, "east")]
    defs = dg.Definitions.merge(example(project), *others)
    dg.Definitions.validate_loadable(defs)
    assert set(defs.resources) == {"tradearea", "north_tradearea", "south_tradearea", "east_tradearea"}
    assert {each.name: each.job_name for each in defs.schedules} == {
        f"{start}on_schedule": f"{start}refresh" for start in ("", "south_", "east_")
    }
    assert {each.name: each.job_name for each in defs.sensors} == {
        f"{start}new_files": f"{start}refresh" for start in ("", "north_", "south_", "east_")
    }
    plain, south = (
        defs.resolve_job_def(name).asset_layer.executable_asset_keys for name in ("refresh", "south_refresh")
    )
    assert {key.with_prefix("south") for key in plain} == south
    assert (
        dg.AssetKey("store_export")
        not in defs.resolve_job_def("north_refresh").asset_layer.executable_asset_keys
    )


@pytest.mark.filterwarnings("ignore::dagster.PreviewWarning")
def test_assets_before_and_after_a_study_that_use_its_files(tmp_path):
    study, sizes, seen = Study.create(tmp_path, INPUTS), [30, 20], []

    @dg.asset
    def download() -> None:
        study.save("stores", stores().iloc[: sizes[len(seen)]])

    @dg.asset(deps=["raw_stores"])
    def count() -> None:
        with duckdb.connect(study.warehouse) as db:
            seen.append(db.sql("select count(*) from raw_stores").fetchall()[0][0])

    ours = tradearea.definitions(tmp_path).map_asset_specs(
        func=lambda spec: spec.merge_attributes(deps=[download] * (spec.key == dg.AssetKey("raw_stores")))
    )
    job = job_of(dg.Definitions.merge(ours, dg.Definitions([download, count])), "*count")
    for _ in sizes:
        job.execute_in_process()
    assert seen == sizes


def test_the_resource_only_reads_and_starts_paths_from_the_study(built):
    resource = tradearea.definitions(built.folder).resources["tradearea"]
    assert len(resource.sql("from 'stores.csv'")) == len(stores())
    for query, message in [("drop table stores", "read-only"), ("from store", 'Did you mean "stores"')]:
        with pytest.raises(tradearea.InputError, match=message):
            resource.sql(query)


@pytest.mark.parametrize("prefix", ["", "my study", "a/b", "2024", ["a"]])
def test_a_prefix_that_dagster_cannot_use_is_refused(tmp_path, prefix):
    with pytest.raises(tradearea.InputError, match="Start with a letter"):
        tradearea.definitions(tmp_path, prefix)
