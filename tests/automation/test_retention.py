"""What is kept of Dagster's records: a fixed amount under the UI, and none from the command line."""

import inspect
import sqlite3
from contextlib import closing

import dagster as dg
from studies import INPUTS, Study

from tradearea.orchestration import retention, run
from tradearea.orchestration.home import plain_name
from tradearea.study.loading import load_study
from tradearea.warehouse.steps import Listener


@dg.asset(check_specs=[dg.AssetCheckSpec("sound", asset="table")])
def table():
    return dg.MaterializeResult(check_results=[dg.AssetCheckResult(passed=True)])


def size_of(home):
    """The number of files, and of rows in each table that is shared by all runs."""
    sizes = {"files": sum(not path.name.endswith(("-wal", "-shm")) for path in home.rglob("*"))}
    for file in (home / "history/runs.db", home / "history/runs/index.db"):
        with closing(sqlite3.connect(file)) as db:
            for (name,) in db.execute("select name from sqlite_master where type = 'table'").fetchall():
                sizes[file.name, name] = db.execute(f"select count(*) from {name}").fetchone()
    return sizes


def test_records_stop_growing_in_a_folder_of_any_name(tmp_path):
    (home := tmp_path / "what if? 100%20").mkdir()
    (home / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    with plain_name(home) as alias, dg.DagsterInstance.from_config(str(alias)) as instance:
        waiting = instance.create_run_for_job(dg.GraphDefinition("idle").to_job()).run_id
        runs, sizes = [], []
        for _ in range(4):
            runs.append(dg.materialize([table], instance=instance).run_id)
            (logs := home / "storage" / runs[-1] / "compute_logs").mkdir(parents=True, exist_ok=True)
            (logs / "step.err").write_text("output")
            assert not retention.trim_runs(instance, home, kept=2)
            sizes.append(size_of(home))
        assert sizes[0] != sizes[1] == sizes[2] == sizes[3]
        assert {found.run_id for found in instance.get_runs()} == {waiting, *runs[-2:]}
        assert instance.get_latest_materialization_event(table.key).run_id == runs[-1]
    assert list(tmp_path.iterdir()) == [home]


def test_a_long_log_is_trimmed_under_its_writer(tmp_path):
    with (log := tmp_path / "ui.log").open("ab", buffering=0) as writer:
        for _ in range(3):
            writer.write(b"x" * retention.LOG_BYTES + b"end")
            retention.trim_log(log)
        writer.write(b"new")
        retention.trim_log(log)
    assert log.read_bytes() == b"new"
    assert (tmp_path / "ui.log.1").read_bytes() == b"x" * retention.LOG_BYTES + b"end"


def test_the_event_log_methods_that_a_run_replaces_are_still_dagsters(tmp_path):
    with dg.DagsterInstance.ephemeral() as instance:
        log = instance.event_log_storage
        before = dict(vars(log))
        run._keep_no_log(instance)
        replaced = {name: method for name, method in vars(log).items() if name not in before}
        assert len(replaced) == 3
        for name, method in replaced.items():
            _, *parameters = inspect.signature(getattr(type(log), name)).parameters
            inspect.signature(method).bind(**dict.fromkeys(parameters))
        result = dg.materialize([table], instance=instance)
        assert result.success
        assert instance.all_logs(result.run_id) == []


def test_a_run_gives_the_same_tables_with_dagsters_own_event_log(tmp_path, monkeypatch):
    quick, logged = (Study.create(tmp_path / name, INPUTS) for name in ("quick", "logged"))
    run.run_study(load_study(quick.folder), Listener())
    monkeypatch.setattr(run, "_keep_no_log", lambda instance: None)
    run.run_study(load_study(logged.folder), Listener())
    steps = "select step, version from build_steps order by step"
    assert len(quick.sql(steps)) > 2
    assert quick.sql(steps).equals(logged.sql(steps))
