import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Test workers share the cores, so an idle thread should sleep and not spin.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _quickly(tmp_path_factory):
    from quick import speed_up

    # What has been imported and collected stays to the end, so the garbage collector need not look at it again.
    gc.freeze()
    with pytest.MonkeyPatch.context() as patch:
        speed_up(patch, tmp_path_factory.mktemp("templates"))
        yield


@pytest.fixture(scope="session")
def reference():
    """The folder of real data and independently computed answers, which is not part of the project."""
    if not os.environ.get("TRADEAREA_REFERENCE"):
        pytest.skip("TRADEAREA_REFERENCE is not set, so the reference data is not available")
    return Path(os.environ["TRADEAREA_REFERENCE"]).resolve()


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A small simulated study that has been run once. Tests that change it use `study`."""
    from studies import Study

    study = Study.create(tmp_path_factory.mktemp("built") / "study")
    study.run(dagster=True)
    return study


@pytest.fixture
def study(built, tmp_path):
    return built.copy(tmp_path / "study")


@pytest.fixture(scope="session")
def duckdb_1_4():
    if not os.environ.get("TRADEAREA_DUCKDB_1_4"):
        pytest.skip("TRADEAREA_DUCKDB_1_4 does not name a folder with DuckDB 1.4 installed in it")
    return os.environ["TRADEAREA_DUCKDB_1_4"]
