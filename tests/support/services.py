"""`iono serve`, PostgreSQL and Dask Gateway for tests, and the requests that another site's page would cause."""

import contextlib
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import httpx
import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from benchmarks.real_data import ROOT
from tests.support.processes import BIN, free_port, started, wait_for

# A name that is only ever written in a header.
ELSEWHERE = "elsewhere.example"
# The image's PATH: the package's commands, and those that the Dockerfile adds.
IMAGE_PATH = os.pathsep.join(map(str, [ROOT / "infra/bin", BIN, os.environ["PATH"]]))


def finished(api, run):
    lines = []
    return api.follow(run["id"], lines.append) | {"log": "\n".join(lines)}


def living(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def family_of(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def listening_addresses(processes):
    found = set()
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            found |= {link.laddr for link in process.net_connections() if link.status == "LISTEN"}
    return found


@contextlib.contextmanager
def stopped_in_order(process):
    """Sends Ctrl-C at the end, and fails unless that stops the process and all its children."""
    try:
        yield
    finally:
        family = family_of(process) if process.poll() is None else []
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(90)
        with contextlib.suppress(AssertionError):
            wait_for(lambda: not living(family), "its children to end", 20)
        survivors = living(family)
        for survivor in survivors:
            survivor.kill()
    assert (process.returncode, survivors) == (0, [])


@contextlib.contextmanager
def iono_serve(arguments, log, env, program="iono"):
    """Yields the process once it is ready. It must listen on loopback only."""
    with started([program, "serve", *arguments], log, env=env, cwd=log.parent) as process, stopped_in_order(process):
        wait_for(lambda: "Ready" in log.read_text() or process.poll() is not None, "iono serve", 300)
        assert "Ready. For Prefect" in log.read_text(), log.read_text()
        assert {address.ip for address in listening_addresses(family_of(process))} == {"127.0.0.1"}
        yield process


def status_of(url, method="GET", body=None, **headers):
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return httpx.request(method, url, json=body, headers=named, timeout=60, trust_env=False).status_code


def opens_websocket(url, origin, subprotocols=None):
    try:
        with connect(
            url.replace("http", "ws", 1), origin=origin, subprotocols=subprotocols, open_timeout=60, proxy=None
        ):
            return True
    except InvalidStatus:
        return False


@contextlib.contextmanager
def postgresql(user, password):
    """Yields the port of a new server with a database named after its user. PostgreSQL refuses to run as root."""
    programs = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), *filter(None, [shutil.which("initdb")])]
    if not programs:
        pytest.fail("these tests need PostgreSQL's server, such as Debian's package postgresql")
    folder_of_programs, port, account = Path(programs[0]).resolve().parent, free_port(), {}
    with tempfile.TemporaryDirectory(prefix="iono-postgres-") as name:
        folder = Path(name)
        (folder / "password").write_text(password)
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        options = {"cwd": folder, "env": {"LC_ALL": "C", "PGPASSWORD": password}, **account}

        def succeeds(program, *arguments):
            return subprocess.run([folder_of_programs / program, *arguments], **options).returncode == 0

        assert succeeds(
            "initdb", "-D", "data", "-U", user, "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "-N"
        )
        address = ["-h", "127.0.0.1", "-p", str(port)]
        with subprocess.Popen(
            [folder_of_programs / "postgres", "-D", "data", "-F", "-k", "", *address], **options
        ) as server:
            try:
                wait_for(lambda: succeeds("pg_isready", "-q", "-U", user, "-d", "postgres", *address), "PostgreSQL")
                assert succeeds("createdb", "-U", user, *address, user)
                yield port
            finally:
                server.send_signal(signal.SIGQUIT)  # it ends its own children first


@contextlib.contextmanager
def dask_gateway(folder):
    """Yields the address of a gateway whose clusters are processes of this user, started by its default commands."""
    port = free_port()
    passed_on = [name for name in os.environ if name.startswith(("AWS_", "PYTHON", "NUMBA_", "OMP_"))]
    settings = {
        "DaskGateway.address": f"127.0.0.1:{free_port()}",
        "DaskGateway.backend_class": "dask_gateway_server.backends.local.UnsafeLocalBackend",
        "Proxy.address": f"127.0.0.1:{port}",
        "LocalBackend.clusters_directory": str(folder),
        "LocalBackend.inherited_environment": ["PATH", "HOME", *passed_on],
        "LocalBackend.cluster_start_timeout": 200,
        "LocalBackend.worker_start_timeout": 200,
        "ClusterConfig.adaptive_period": 2,
    }
    (folder / "config.py").write_text("".join(f"c.{name} = {value!r}\n" for name, value in settings.items()))
    command = ["dask-gateway-server", "serve", "-f", folder / "config.py"]
    with started(command, folder / "log", port, {"PATH": IMAGE_PATH}, folder) as process, stopped_in_order(process):
        wait_for(lambda: status_of(f"http://127.0.0.1:{port}/api/health") == 200, "the gateway")
        yield f"http://127.0.0.1:{port}"
