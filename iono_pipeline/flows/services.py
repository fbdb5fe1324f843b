"""Starting a Prefect server, a Dask cluster and a runner on loopback, and stopping them all."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import psutil

from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.flows import jobs
from iono_pipeline.flows.api import FLOWS, PrefectApi
from iono_pipeline.flows.connection import configured_url
from iono_pipeline.pipeline.engine.cluster import LOOPBACK, connect, local_cluster

PROFILE = "profile"
_START_S, _STOP_S = 180, 20


class ServiceDownError(IonoError):
    """Prefect or its runner cannot start, does not answer, or has died."""


def api_address(api_url: str | None, prefect_port: int) -> str:
    """The word "profile" stands for the API of Prefect's own settings."""
    if api_url != PROFILE:
        return api_url or f"http://{LOOPBACK}:{prefect_port}/api"
    if url := configured_url():
        return url
    raise UsageError("Prefect's settings name no API; run `prefect cloud login`, or give --api a URL")


@dataclass(frozen=True, eq=False)
class Services:
    """`dask_page` is empty where the scheduler is someone else's, and `scheduler` where each run starts a cluster."""

    api: PrefectApi
    scheduler: str
    dask_page: str
    logs: Path
    processes: Mapping[str, subprocess.Popen[bytes]]

    def wait(self) -> None:
        """Until a service dies."""
        while True:
            _require_alive(self.processes, self.logs)
            time.sleep(0.5)


@contextlib.contextmanager
def services(
    environment: Mapping[str, str],
    api_url: str | None,
    prefect_port: int,
    scheduler: str | None,
    workers: int | None,
    dask_port: int,
    catch_up: str | None,
    cluster_per_run: bool = False,
) -> Iterator[Services]:
    """Joins the Prefect API and the scheduler that are given, and starts the others.

    With `cluster_per_run` there is no scheduler, and each flow run starts the cluster that its catalog names.
    """
    logs, api = _log_folder(), PrefectApi(api_address(api_url, prefect_port))
    environment = {**os.environ, **environment, **api.connection.environment}
    processes: dict[str, subprocess.Popen[bytes]] = {}

    def wait_until(ready: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + _START_S
        while not ready():
            _require_alive(processes, logs)
            if time.monotonic() > deadline:
                raise ServiceDownError(f"{what} did not start in {_START_S} s; see {logs}")
            time.sleep(0.25)

    with contextlib.ExitStack() as stack:
        if api_url is None:
            _require_free(prefect_port, "--prefect-port, or --api to join the server there")
            # Prefect unpacks its pages beside its own code by default, which a read-only installation forbids.
            pages = {"PREFECT_UI_STATIC_DIRECTORY": str(logs.parent / "ui"), **environment}
            command = ["iono_pipeline.flows.server", "--host", LOOPBACK, "--port", str(prefect_port)]
            processes["prefect"] = stack.enter_context(_process(command, pages, logs / "prefect.log"))
        else:
            _require_access(api)
        dask_page = ""
        if cluster_per_run:
            scheduler = ""
        elif scheduler is None:
            _require_free(dask_port, "--dask-port")
            scheduler, dask_page = (
                stack.enter_context(local_cluster(workers, dask_port)),
                f"http://{LOOPBACK}:{dask_port}",
            )
        else:
            with connect(None, scheduler):
                pass
        wait_until(api.is_up, "Prefect")
        _require_access(api)

        before = {flow: (api.deployment(flow) or {}).get("last_polled") for flow in FLOWS}
        command = ["iono_pipeline.flows.runner", *filter(None, [catch_up])]
        # The runner makes a folder of a fixed name in TMPDIR, which would lock out the machine's other users.
        own = {jobs.SCHEDULER: scheduler, "TMPDIR": stack.enter_context(tempfile.TemporaryDirectory(prefix="iono-"))}
        processes["runner"] = stack.enter_context(_process(command, environment | own, logs / "runner.log"))
        wait_until(
            lambda: all((api.deployment(f) or {}).get("last_polled") not in (None, before[f]) for f in FLOWS),
            "The runner",
        )
        yield Services(api, scheduler, dask_page, logs, processes)


def _require_access(api: PrefectApi) -> None:
    try:
        api.require_access()
    except IonoError as error:
        raise ServiceDownError(str(error)) from None


def _log_folder() -> Path:
    home = Path(os.path.expanduser(os.environ.get("PREFECT_HOME") or "~/.prefect"))
    try:
        (home / "iono-logs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ServiceDownError(
            f"Prefect cannot keep its files in {home} ({error.strerror}); set PREFECT_HOME to a folder you can write"
        ) from None
    return home / "iono-logs"


def _require_free(port: int, remedy: str) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            raise IonoError(f"port {port} is in use; give {remedy}") from None


def _require_alive(processes: Mapping[str, subprocess.Popen[bytes]], logs: Path) -> None:
    for name, process in processes.items():
        if process.poll() is not None:
            raise ServiceDownError(f"the {name} process ended with status {process.returncode}; see {logs / name}.log")


@contextlib.contextmanager
def _process(module: list[str], environment: Mapping[str, str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    """In a session of its own, so that Ctrl-C reaches only us and the services stop in order."""
    with log.open("wb") as output:
        command = [sys.executable, "-m", *module]
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
    try:
        yield process
    finally:
        family = []
        with contextlib.suppress(psutil.Error):
            family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_S)
        process.kill()  # a Prefect process may outlive a polite request, and so may its children
        process.wait()
        for child in family:
            with contextlib.suppress(psutil.Error):
                child.kill()
