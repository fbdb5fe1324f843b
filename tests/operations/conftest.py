"""Real services on loopback: moto's S3 behind a fault injector, and Dask from its own commands."""

import os
import threading
from urllib.parse import urlparse

import fsspec
import pytest

from iono_pipeline import remote
from tests.support.archive import Faults, noaa_layout, serving, write_catalog, write_tree
from tests.support.processes import free_port, started


@pytest.fixture(scope="package")
def s3_server(tmp_path_factory):
    upstream, log = free_port(), tmp_path_factory.mktemp("moto") / "log"
    with (
        started(["moto_server", "-H", "127.0.0.1", "-p", upstream], log, upstream),
        serving(Faults, urlparse(os.environ["AWS_ENDPOINT_URL"]).port) as server,
    ):
        # S3 makes a conditional write atomic; moto does so only if requests take turns.
        server.upstream, server.one_at_a_time, server.fault = upstream, threading.Lock(), lambda *_: None
        fsspec.filesystem("s3").mkdir("stores")
        yield server


@pytest.fixture
def s3(s3_server):
    yield s3_server
    s3_server.fault = lambda *_: None


@pytest.fixture(scope="package")
def layout(storm):
    return noaa_layout(storm)


@pytest.fixture(scope="package")
def bucket_catalog(s3_server, layout, tmp_path_factory):
    fs = fsspec.filesystem("s3")
    fs.mkdir("archive", acl="public-read")
    for key, data in layout.items():
        fs.pipe_file(f"archive/{key}", data, ACL="public-read")
    days = {
        "early": {"network": "plains", "start": "2003-10-29"},
        "empty": {"network": "plains", "start": "2001-01-01"},
    }
    return write_catalog(
        tmp_path_factory.mktemp("catalog") / "catalog.yaml", "s3://archive", {"anon": True}, events=days
    )


@pytest.fixture(scope="package")
def local_archive(layout, tmp_path_factory):
    write_tree(folder := tmp_path_factory.mktemp("archive"), layout)
    return folder


@pytest.fixture(scope="package")
def local_catalog(local_archive, tmp_path_factory):
    return write_catalog(tmp_path_factory.mktemp("catalog") / "catalog.yaml", local_archive)


@pytest.fixture(scope="package")
def reference(run, local_catalog):
    """The tables that every other way of running must give."""
    return run(None, event="storm", catalog=local_catalog).store


@pytest.fixture(scope="package")
def dask_address(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("dask")
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    worker = [
        "dask",
        "worker",
        f"tcp://127.0.0.1:{port}",
        "--nthreads",
        1,
        "--nworkers",
        2,
        "--local-directory",
        folder,
    ]
    with (
        started(["dask", "scheduler", "--port", port, *loopback], folder / "log", port),
        started([*worker, *loopback], folder / "log"),
    ):
        yield f"tcp://127.0.0.1:{port}"


@pytest.fixture
def no_waits(monkeypatch):
    monkeypatch.setattr(remote, "_WAITS_S", (0, 0))


@pytest.fixture
def netrc(tmp_path, monkeypatch):
    """The path of a .netrc that does not exist yet, in an environment with no other login and no proxy."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy") or name == "IONO_TOKENS"]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("NETRC", str(tmp_path / ".netrc"))
    return tmp_path / ".netrc"
