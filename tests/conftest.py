"""One Dask cluster and one small simulated storm serve the whole suite."""

import os
import tempfile
from datetime import datetime

# Before any library reads them: no telemetry, no cloud metadata look-ups, and no real credentials.
os.environ |= {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": "test-key-id",
    "AWS_SECRET_ACCESS_KEY": "test-secret-key",
    "AWS_DEFAULT_REGION": "us-east-1",
    "OMP_NUM_THREADS": "1",
}
# Nor the developer's own Prefect log-in.
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="iono-prefect-")
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
for _name in ("API_URL", "API_KEY", "API_AUTH_STRING", "UI_URL", "PROFILE", "PROFILES_PATH"):
    os.environ.pop(f"PREFECT_{_name}", None)

import pytest

import iono_pipeline
from benchmarks.real_data import DATA
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.simulation.scenario import Scenario, simulate
from tests.support.cli import iono  # noqa: F401 (a fixture)
from tests.support.processes import free_port
from tests.support.storms import FEW, SITES

os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{free_port()}"


@pytest.fixture(scope="session")
def scheduler():
    with local_cluster(2) as address:
        yield address


@pytest.fixture(scope="session")
def run(scheduler, tmp_path_factory):
    def run(inputs, out=None, only=FEW, **options):
        out = out or tmp_path_factory.mktemp("store")
        return iono_pipeline.run(inputs, out, scheduler=scheduler, only=only, **options)

    return run


@pytest.fixture(scope="session")
def storm(tmp_path_factory):
    """Three sites of three receivers, for four hours around a midnight at 30 s. AAA3 is faulty."""
    folder = tmp_path_factory.mktemp("storm")
    simulate(Scenario(SITES, datetime(2003, 10, 29, 22), hours=4, interval_s=30), folder)
    return folder


@pytest.fixture(scope="session")
def storm_run(run, storm):
    """Tests must not change this store."""
    return run(storm / "rinex", event="storm")


@pytest.fixture(scope="session")
def full_run(run, storm):
    """The same with every analysis. Tests must not change this store either."""
    return run(storm / "rinex", event="storm", only=["all"])


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the real GNSS files are absent; set IONO_TEST_DATA")
    return DATA
