"""The sensor, tick by tick, on a clock that the test moves."""

import os
import time
from types import SimpleNamespace

import dagster as dg
import pytest
from studies import INPUTS, Study, stores

from tradearea.orchestration import sensor, watching
from tradearea.orchestration.definitions import definitions
from tradearea.orchestration.names import JOB


class Daemon:
    def __init__(self, study, instance):
        self.study, self.instance, self.cursor, self.reason, self.now = study, instance, None, None, 1000.0
        self.reload()

    def reload(self):
        self.sensor = definitions(self.study.folder).sensors[0]

    def tick(self, after=watching.SETTLE_SECONDS):
        """How many runs the tick asks for."""
        self.now += after
        result = self.sensor.evaluate_tick(dg.build_sensor_context(self.instance, cursor=self.cursor))
        self.cursor, self.reason = result.cursor, result.skip_message
        return len(result.run_requests)

    def runs_once(self):
        return [self.tick() for _ in range(4)] == [0, 1, 0, 0]

    def stays_idle(self):
        return [self.tick() for _ in range(3)] == [0, 0, 0]


@pytest.fixture
def study(tmp_path):
    return Study.create(tmp_path / "study")


@pytest.fixture
def daemon(study, monkeypatch):
    """After the run at start-up."""
    monkeypatch.setenv(sensor.UI_START, "first")
    with dg.DagsterInstance.ephemeral() as instance:
        started = Daemon(study, instance)
        monkeypatch.setattr(sensor, "time", SimpleNamespace(time=lambda: started.now))
        assert started.runs_once()
        yield started


def append(file, text="more\n"):
    with file.open("a") as stream:
        stream.write(text)


def test_each_start_runs_once_but_a_mere_reload_does_not(daemon, monkeypatch):
    assert daemon.sensor.default_status == dg.DefaultSensorStatus.RUNNING
    daemon.reload()
    assert daemon.stays_idle()
    assert daemon.reason == "No change in 3 files."
    monkeypatch.setenv(sensor.UI_START, "second")
    assert daemon.runs_once()


def test_a_growing_file_is_waited_for(daemon, study):
    for _ in range(4):
        append(study.folder / "stores_2019.csv")
        assert daemon.tick() == 0
        assert "stores_2019.csv" in daemon.reason
    assert [daemon.tick(after=1), daemon.tick(), daemon.tick()] == [0, 1, 0]


def test_going_back_to_an_earlier_state_runs_again(daemon, study):
    for _ in range(2):
        study.save("stores_2019", stores())
        assert daemon.runs_once()
        (study.folder / "stores_2019.csv").unlink()
        assert daemon.runs_once()


def test_a_file_that_came_and_went_runs_again(daemon, study):
    """A run that was under way may have read it."""
    study.save("stores_2019", stores())
    assert daemon.tick() == 0
    (study.folder / "stores_2019.csv").unlink()
    assert daemon.runs_once()


def test_a_replacement_with_the_same_size_and_time_is_seen(daemon, study):
    file = study.folder / "stores.csv"
    before = file.stat()
    file.write_bytes(file.read_bytes().replace(b"S00001", b"S99999"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert daemon.runs_once()


def test_a_change_during_a_run_is_not_missed(daemon, study):
    daemon.instance.add_run(dg.DagsterRun(JOB, status=dg.DagsterRunStatus.STARTED))
    append(study.folder / "tracts.csv")
    assert daemon.runs_once()


@pytest.mark.parametrize("spoil", [lambda file: file.write_bytes(b"\0"), lambda file: file.unlink()])
def test_a_broken_or_missing_file_runs_once_and_again_when_mended(daemon, study, spoil):
    spoil(study.folder / "stores.csv")
    assert daemon.runs_once()
    failed = daemon.instance.add_run(dg.DagsterRun(JOB, status=dg.DagsterRunStatus.FAILURE))
    assert daemon.stays_idle()
    assert f"{failed.run_id[:8]}, did not succeed" in daemon.reason
    study.save("stores", stores())
    assert daemon.runs_once()


@pytest.mark.parametrize("pattern", ["stores*.csv", ".", "*"])
def test_outputs_and_unfinished_downloads_start_nothing(daemon, study, pattern):
    study.edit("stores*.csv", pattern)
    daemon.reload()
    assert daemon.runs_once()
    for folder in (".tradearea", "sql"):
        (study.folder / folder).mkdir()
    for name in ("warehouse.duckdb", "report.html", ".tradearea/rows.csv", "stores2.csv.part", "sql/.#a.sql"):
        append(study.folder / name)
    assert daemon.stays_idle()


@pytest.mark.parametrize(
    ("name", "text"), [("tradearea.toml", "# a note\n"), ("sql/mine.sql", "select 1 as one")]
)
def test_new_settings_or_sql_wait_for_the_reload(daemon, study, monkeypatch, name, text):
    (study.folder / "sql").mkdir()
    append(study.folder / name, text)
    assert daemon.stays_idle()
    assert "about to be reloaded" in daemon.reason
    monkeypatch.delenv(sensor.UI_START)
    assert daemon.stays_idle()
    assert 'click "Reload definitions"' in daemon.reason
    monkeypatch.setenv(sensor.UI_START, "first")
    daemon.reload()
    assert daemon.runs_once()


def test_an_edited_cursor_starts_afresh(daemon):
    daemon.cursor = "anything"
    assert daemon.runs_once()


def test_an_automatic_run_waits_for_a_file_that_is_being_written(tmp_path, monkeypatch):
    study = Study.create(tmp_path, INPUTS, stores=stores().iloc[:100])
    sizes = [150, len(stores())]

    def sleep(_):
        if sizes:
            study.save("stores", stores().iloc[: sizes.pop(0)])

    began = time.time()
    monkeypatch.setattr(watching, "time", SimpleNamespace(time=lambda: began, sleep=sleep))
    job = definitions(study.folder).resolve_job_def(JOB)
    job.execute_in_process(tags={"dagster/schedule_name": "on_schedule"})
    assert study.value("select count(*) from stores") == len(stores())
