"""A real scheduler and two workers, on loopback. The tests share them, and run in order as the workers die."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from small_market import SETTINGS, small_market
from studies import BASELINE

import tradearea
from tradearea import InputError
from tradearea.parallel import cluster as client_side
from tradearea.parallel.workers import spread
from tradearea.study.loading import validated
from tradearea.study.revenue import RevenueModel
from tradearea.study.workers import Workers

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("cluster"), {}
    file = folder / "scheduler.json"

    def start(name, *arguments):
        with (folder / f"{name}.out").open("w") as out:
            processes[name] = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", file],
                env=os.environ | {"WATCH_FOLDER": str(folder), "DASK_TEMPORARY_DIRECTORY": str(folder)},
                stdout=out,
                stderr=out,
            )

    try:
        start("scheduler", "scheduler", "--port", "0")
        preload = Path(__file__).with_name("watched_worker.py")
        for name in ("doomed", "survivor"):
            start(name, "worker", "--name", name, "--no-nanny", "--nthreads", "1", "--preload", preload)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield SimpleNamespace(address=address, folder=folder, processes=processes)
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_bootstrap_survives_a_killed_worker_and_gives_the_local_answer(cluster):
    stores, tracts = small_market()
    settings = {"method": "block", "resolution": 6, "draws": 16}
    local = tradearea.fit(stores, tracts, **SETTINGS).bootstrap(**settings)
    fit = tradearea.fit(stores, tracts, **SETTINGS, workers={"scheduler": cluster.address})
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(fit.bootstrap, **settings)
        try:
            until(lambda: (cluster.folder / "stalled").exists() or running.done())
            assert not running.done(), running.result()
        finally:
            os.kill(cluster.processes["doomed"].pid, signal.SIGKILL)
        remote = running.result(90)
    pd.testing.assert_frame_equal(remote.draws, local.draws, check_exact=True)
    pd.testing.assert_frame_equal(remote.estimates, local.estimates, check_exact=True)

    doomed, survivor = (
        (cluster.folder / f"{name}.log").read_text().splitlines() for name in ("doomed", "survivor")
    )
    # It died inside its third draw, which the other then made.
    assert [event.split()[0] for event in doomed] == ["received", "opened", "draw", "draw", "stalled"]
    assert doomed[-1].replace("stalled", "draw") in survivor
    assert (survivor.count("received"), survivor.count("opened")) == (1, 1)


def test_a_study_sends_only_its_changed_models_and_gets_the_local_answer(cluster, study):
    def arrivals():
        log = cluster.folder / "survivor.log"
        return log.read_text().count("received") if log.exists() else 0

    cluster.processes["doomed"].kill()
    study.add(BASELINE.replace("baseline", "hasty") + "max_iterations = 1")
    study.add(BASELINE.replace("baseline", "twin"))
    study.add(f'[workers]\nscheduler = "{cluster.address}"')
    before = arrivals()
    assert "[models.hasty] The fit did not converge" in study.run().err
    assert arrivals() == before + 1
    assert study.sql("select model from fit_history order by fit_id")["model"].tolist() == [
        "baseline",
        "hasty",
        "twin",
    ]
    query = "select parameter, estimate, std_error from estimates where model = '{}' order by position"
    pd.testing.assert_frame_equal(
        *(study.sql(query.format(m)) for m in ("twin", "baseline")), check_exact=True
    )

    study.edit("max_iterations = 1", "max_iterations = 2")
    study.add('[models.typo]\nutility = "distance + chain"\nfixed = { alpah = 0.1 }')
    assert '[models.typo] fixed names "alpah"' in study.run(expect=2).err
    assert arrivals() == before + 2


def test_an_input_error_in_a_job_arrives_as_one(cluster):
    jobs = [{"utility": "distance"}, {"utility": "distance", "nest": "format"}]
    with pytest.raises(InputError, match='Did you mean "nests"'):
        spread(validated, RevenueModel, jobs, Workers(scheduler=cluster.address))


def test_a_worker_of_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(client_side, "VERSION", "99.0")
    with pytest.raises(InputError, match=r"worker at tcp://127.* runs tradearea .* this machine runs 99\.0"):
        spread(pow, 2, [1], Workers(scheduler=cluster.address))


def test_a_worker_without_tradearea_is_refused(cluster):
    def hide():
        sys.modules["tradearea"] = None

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.run(hide, on_error="ignore")
    with pytest.raises(InputError, match="does not have tradearea"):
        spread(pow, 2, [1], Workers(scheduler=cluster.address))


def test_a_cluster_without_workers_is_refused(cluster):
    for name in ("doomed", "survivor"):
        cluster.processes[name].kill()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        until(lambda: not client.nthreads())
    with pytest.raises(InputError, match="has had no workers for 1 s"):
        spread(pow, 2, [1], Workers(scheduler=cluster.address, timeout=1))


def test_a_silent_scheduler_and_a_missing_dask_are_explained(monkeypatch):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        workers = Workers(scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", timeout=0.1)
        with pytest.raises(InputError, match="did not answer"):
            spread(pow, 2, [1], workers)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"tradearea\[dask\]"):
            spread(pow, 2, [1], workers)
