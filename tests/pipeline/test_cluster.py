"""A real scheduler and two workers, on loopback. The tests share them, and run in order as the workers die."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from small_market import SETTINGS, small_market
from studies import BASELINE, INPUTS, Study
from studies import tradearea as command

import tradearea
from tradearea import InputError
from tradearea.estimation.core.simulated_roads import simulate_roads
from tradearea.parallel import cluster as client_side
from tradearea.parallel.remote import source_hash
from tradearea.parallel.workers import spread
from tradearea.spatial.roads import search
from tradearea.study.loading import validated
from tradearea.study.revenue import RevenueModel
from tradearea.study.workers import Workers

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
BY_ROAD = f"""{INPUTS.replace("radius = 10", "nearest = 12")}distances = "drive_time"

[inputs.roads]
path = "roads.geojson"

[models.baseline]
utility = "distance + log(size)"
"""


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

    def start_worker(name):
        preload = Path(__file__).with_name("watched_worker.py")
        start(name, "worker", "--name", name, "--no-nanny", "--nthreads", "1", "--preload", preload)

    try:
        start("scheduler", "scheduler", "--port", "0")
        for name in ("doomed", "survivor"):
            start_worker(name)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield SimpleNamespace(address=address, folder=folder, processes=processes, start_worker=start_worker)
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


def with_a_worker_killed(cluster, action, in_job):
    """The result of `action`, during which a new worker is killed in its job of that number."""
    name, trap, redone = f"victim-{in_job}", cluster.folder / "trap", cluster.folder / "survivor.jobs"
    cluster.processes["doomed"].kill()
    cluster.start_worker(name)
    with distributed.Client(cluster.address, set_as_default=False) as client:
        until(lambda: {w["name"] for w in client.scheduler_info()["workers"].values()} == {name, "survivor"})
    redone.write_text("")
    trap.touch()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(action)
        try:
            until(lambda: not trap.exists() or running.done())
            assert not running.done(), running.result()
        finally:
            cluster.processes[name].kill()
            trap.unlink(missing_ok=True)
        result = running.result(90)
    assert cluster.processes[name].wait() == -signal.SIGKILL
    assert (cluster.folder / "lost").read_text() in redone.read_text().split()
    return result


def jobs_of_survivor(cluster):
    return len((cluster.folder / "survivor.jobs").read_text().split())


def test_a_study_of_drive_times_survives_a_killed_worker_and_gives_the_local_answer(cluster, tmp_path):
    stores, tracts = small_market()
    local = Study.create(tmp_path / "local", BY_ROAD, stores=stores, tracts=tracts)
    (local.folder / "roads.geojson").write_text(simulate_roads(pd.concat([stores, tracts[:-1]])))
    remote = local.copy(tmp_path / "remote")
    remote.add(f'[workers]\nscheduler = "{cluster.address}"')
    local.run()
    with_a_worker_killed(cluster, remote.run, in_job=2)
    for table in ("drive_times", "choice_sets", "estimates"):
        found, expected = (study.sql(f"from {table} order by all") for study in (remote, local))
        assert len(expected)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)

    before = jobs_of_survivor(cluster)
    assert command("check", remote.folder).code == 0
    assert jobs_of_survivor(cluster) == before


def test_roads_give_the_local_times_and_isochrones_and_keep_a_small_search_here(
    cluster, tmp_path, monkeypatch
):
    stores, tracts = (each[:60] for each in small_market())
    (file := tmp_path / "roads.geojson").write_text(simulate_roads(pd.concat([stores, tracts])))
    local, remote = (tradearea.read_roads(file, workers=w) for w in (None, {"scheduler": cluster.address}))
    monkeypatch.setattr(search, "JOB_SIZE", 2)
    (cluster.folder / "survivor.jobs").write_text("")
    for ask, n_jobs in [
        (lambda roads: roads.drive_times(tracts[:2], stores), 0),
        (lambda roads: roads.drive_times(tracts[:9], stores, nearest=4), 5),
        (lambda roads: roads.drive_times(tracts, stores[:5], radius=40), 3),
        (lambda roads: roads.isochrones(stores[:3], 5).to_wkb(), 3),
    ]:
        before, expected = jobs_of_survivor(cluster), ask(local)
        assert len(expected)
        pd.testing.assert_frame_equal(ask(remote), expected, check_exact=True)
        assert jobs_of_survivor(cluster) == before + n_jobs


def test_intervals_survive_a_killed_worker_and_give_the_local_answer(cluster):
    stores, tracts = small_market()
    local, remote = (
        partial(
            tradearea.fit(stores, tracts, **SETTINGS, match_revenues=True, workers=workers).intervals,
            ["A", "B"],
            draws=200,
            prices=True,
            margin=0.3,
        )
        for workers in (None, {"scheduler": cluster.address})
    )
    found, expected = with_a_worker_killed(cluster, remote, in_job=1), local()
    for part, names in (("", "chains owners tracts stores"), ("prices.", "totals stores tracts")):
        for table in (attrgetter(part + name) for name in names.split()):
            assert len(table(expected))
            pd.testing.assert_frame_equal(table(found), table(expected), check_exact=True)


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


@pytest.mark.parametrize(
    "file", ["competition/intervals.py", "spatial/roads/search.py", "cython_ext/tiles.pxd"]
)
def test_the_version_changes_with_any_source_file(file, tmp_path):
    package = Path(tradearea.__file__).parent
    assert source_hash(package) in client_side.VERSION
    (copy := tmp_path / file).parent.mkdir(parents=True)
    copy.write_bytes((package / file).read_bytes())
    before = source_hash(tmp_path)
    copy.write_bytes(copy.read_bytes() + b"#")
    assert source_hash(tmp_path) != before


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
