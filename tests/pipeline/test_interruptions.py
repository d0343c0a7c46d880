"""Whatever stops a run, the published warehouse is whole, and the next run needs no clean-up."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from studies import stores

N = len(stores())


@pytest.fixture(scope="module")
def interrupt(tmp_path_factory):
    command = [
        sys.executable,
        Path(__file__).with_name("interrupted_runs.py"),
        tmp_path_factory.mktemp("forks"),
    ]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env
    ) as server:

        def run(study, how, point):
            print(study.folder, how, point, file=server.stdin, flush=True)
            return int(server.stdout.readline())

        yield run


def stores_published(study, history):
    """How many stores the warehouse has, once all its tables agree on that and the history is intact."""
    counts = study.sql(
        "select count(*) from stores union select count(*) from store_fit union select sum(n_stores) from chain_fit "
        "union select n_stores from fits union select arg_max(n_stores, fit_id) from fit_history"
    )
    assert len(counts) == 1
    pd.testing.assert_frame_equal(study.sql("from estimate_history where fit_id = 1"), history)
    return counts.iloc[0, 0]


def test_killed_at_many_points(study, interrupt):
    history = study.sql("from estimate_history")
    study.save("stores", stores().iloc[1:])
    for how, points in (("kill_at_step", (0, 5, 8, 12)), ("kill_after_ms", (30, 120, 300, 700))):
        for point in points:
            assert interrupt(study, how, point) in (-signal.SIGKILL, -signal.SIGALRM)
            assert stores_published(study, history) == N
    study.run()
    assert stores_published(study, history) == N - 1
    assert study.value("select count(*) from fit_history") == 2


@pytest.mark.parametrize(("how", "status"), [("kill_publishing", -signal.SIGKILL), ("fail_publishing", 1)])
def test_stopped_at_every_point_of_publishing(study, interrupt, how, status):
    history = study.sql("from estimate_history")
    (study.folder / "sql").mkdir()
    seen, stopped = set(), 0
    for point in range(8):
        # The SQL model is quick to rebuild, and the missing report gives publishing a second file.
        (study.folder / "sql/mark.sql").write_text(f"select {point} as point")
        (study.folder / "report.html").unlink(missing_ok=True)
        outcome = interrupt(study, how, point)
        assert outcome in (status, 0)  # a hard link that fails is done without
        assert "Traceback" not in (study.folder / "log").read_text()
        assert stores_published(study, history) == N
        stopped += outcome != 0
        seen.add("mark" in list(study.sql("show tables")["name"]) and study.value("from mark") == point)
    assert stopped >= 5
    assert seen == {False, True}
    study.run()
    assert (study.folder / "report.html").exists()
    assert not list(study.folder.glob(".tradearea/superseded/*"))


def test_writes_that_fail(study, interrupt):
    history, size = study.sql("from estimate_history"), study.warehouse.stat().st_size
    study.save("stores", stores().iloc[1:])
    for limit in (size // 2, size):
        assert interrupt(study, "limit_bytes", limit) == 1
        log = (study.folder / "log").read_text()
        assert "could not be written" in log
        assert "Traceback" not in log
        assert stores_published(study, history) == N
    study.run()
    assert stores_published(study, history) == N - 1


def test_two_runs_at_once(study):
    history = study.sql("from estimate_history")
    study.save("stores", stores().iloc[1:])
    command = [sys.executable, "-m", "tradearea", "run", study.folder]
    runs = [
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    messages = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], messages
    assert stores_published(study, history) == N - 1
    assert study.value("select count(*) from fit_history") == 2


def test_a_broken_file_lands_and_is_taken_away(study):
    history = study.sql("from estimate_history")
    whole = (study.folder / "stores.csv").read_text()
    (study.folder / "stores_next.csv").write_text(whole[: whole.index("S00100") + 18])
    assert "stores_next.csv, row 101" in study.run(expect=2).err
    assert stores_published(study, history) == N
    (study.folder / "stores_next.csv").unlink()
    study.run()
    assert study.value("select count(*) from fit_history") == 1
