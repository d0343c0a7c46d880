"""`tradearea ui` with the real daemon, on simulated data."""

import socket
import subprocess
import sys
import time

import pytest
from studies import BASELINE, INPUTS, Study, stores

from tradearea.orchestration.webserver import HOST, graphql, load_error

PATIENCE_SECONDS = 400
SECOND_MODEL = '[models.plain]\nutility = "distance + log(size)"'


class Ui:
    def __init__(self, study, log):
        with socket.create_server((HOST, 0)) as probe:
            self.port = probe.getsockname()[1]
        self.command = [sys.executable, "-m", "tradearea", "ui", study.folder, "--port", str(self.port)]
        self.study, self.log = study, log
        with log.open("w") as output:
            self.process = subprocess.Popen(self.command, stderr=output)

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if self.process.poll() is not None or time.monotonic() > deadline:
                logs = [self.log, *self.study.folder.glob(".tradearea/dagster/ui.log")]
                pytest.fail("\n".join(log.read_text()[-5000:] for log in logs))
            time.sleep(1)

    def runs(self):
        """Each run's status, and what started it."""
        found = graphql(self.port, "{ runsOrError { ... on Runs { results { status tags { key } } } } }")
        return [(run["status"], tag["key"]) for run in found["runsOrError"]["results"] for tag in run["tags"]]

    def assets(self):
        nodes = graphql(self.port, "{ assetNodes { assetKey { path } } }")["assetNodes"]
        return {"/".join(node["assetKey"]["path"]) for node in nodes}


def processes():
    """The parent of each live process, by id."""
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True)
    rows = map(str.split, listing.splitlines())
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith("Z")}


def family(pid, parents):
    return {pid}.union(*(family(child, parents) for child, parent in parents.items() if parent == pid))


@pytest.fixture
def ui(tmp_path):
    study = Study.create(
        tmp_path / "what if? Acme, Inc%20A [#1]", INPUTS + BASELINE, stores=stores().assign(period=2018)
    )
    started = Ui(study, tmp_path / "messages")
    yield started
    started.process.kill()
    started.process.wait()


def test_the_warehouse_stays_fresh_with_no_click(ui):
    study, alpha = ui.study, "select estimate from {} where model = 'baseline' and parameter = 'alpha'"
    ui.wait(lambda: f"ready at http://{HOST}:{ui.port}" in ui.log.read_text())
    second = subprocess.run(ui.command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert second.returncode == 2
    assert f"already running at http://{HOST}:{ui.port}" in second.stderr

    ui.wait(study.warehouse.exists)
    before = study.value(alpha.format("estimates"))
    study.save("stores_2019", stores().assign(period=2019, revenue=lambda rows: rows["revenue"] * 1.1))
    ui.wait(lambda: study.value("select max(period)::int from stores") == 2019)
    after = study.value(alpha.format("estimates"))
    # alpha is the share of income that is spent, so it scales with revenue.
    assert after == pytest.approx(1.1 * before, rel=1e-3)
    assert list(study.sql(alpha.format("estimate_history") + " order by fitted_at")["estimate"]) == [
        before,
        after,
    ]

    settings = study.settings()
    study.edit("radius", "radios")
    ui.wait(lambda: 'Did you mean "radius"' in ui.log.read_text())
    assert load_error(ui.port).startswith('tradearea.toml: "radios"')

    # The schedule comes last, so that no scheduled run can have done the sensor's work.
    study.set(f'schedule = "* * * * *"\n{settings}\n{SECOND_MODEL}')
    ui.wait(lambda: ui.runs().count(("SUCCESS", "dagster/sensor_name")) == 3)
    assert study.value("select count(*) from fits") == 2
    assert "models/plain/estimates" in ui.assets()
    ui.wait(lambda: ("SUCCESS", "dagster/schedule_name") in ui.runs())
    assert study.value("select count(*) from estimate_history where parameter = 'distance'") == 3
    assert "FAILURE" not in dict(ui.runs())

    assert ui.log.read_text().count(" succeeded.") >= 3

    started = family(ui.process.pid, processes())
    assert len(started) > 4
    ui.process.terminate()
    assert ui.process.wait(PATIENCE_SECONDS) == 0
    deadline = time.monotonic() + 30
    while started & set(processes()) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert not started & set(processes())
