"""What is kept of Dagster's records: a fixed amount under the UI, and none from the command line."""

import sqlite3
from contextlib import closing

import dagster as dg
from studies import INPUTS, Study

from tradearea.orchestration import retention
from tradearea.orchestration.home import plain_name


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


def test_the_command_and_dagster_give_the_same_tables(tmp_path):
    command, dagster = (Study.create(tmp_path / name, INPUTS) for name in ("command", "dagster"))
    command.run()
    dagster.run(dagster=True)
    steps = "select step, version from build_steps order by step"
    assert len(command.sql(steps)) > 2
    assert command.sql(steps).equals(dagster.sql(steps))
