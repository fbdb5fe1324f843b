"""`iono serve`, and the compose file's Prefect commands as plain processes."""

import contextlib
import json
import os
import signal
import subprocess
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler

import psutil
import pytest
import xarray as xr
import yaml
from fastapi.testclient import TestClient

import iono_pipeline
from benchmarks.real_data import ROOT
from iono_pipeline.dashboard.app import create_app
from iono_pipeline.dashboard.site import RememberingHistory, Site
from iono_pipeline.flows.api import FLOWS, PrefectApi
from iono_pipeline.flows.jobs import cube_to_keep
from tests.support.archive import serving
from tests.support.processes import BIN, free_port, listening, started, wait_for
from tests.support.storms import FEW, same_tables

SERVICES = yaml.safe_load((ROOT / "infra/compose.yaml").read_text())["services"]


def finished(api, run):
    lines = []
    return api.follow(run["id"], lines.append) | {"log": "\n".join(lines)}


def artifacts(api, run):
    return {
        one["key"]: one["data"] for one in api.call("/artifacts/filter", {"flow_runs": {"id": {"any_": [run["id"]]}}})
    }


@contextlib.contextmanager
def prefect_home(folder, port):
    """Its environment, and its API."""
    api = PrefectApi(f"http://127.0.0.1:{port}/api")
    yield {"PREFECT_HOME": str(folder), "PREFECT_API_URL": api.url, "PREFECT_WORKER_QUERY_SECONDS": "1"}, api


def test_the_compose_commands_backfill_a_bucket_into_an_s3_store(s3, bucket_catalog, dask_address, reference, tmp_path):
    port = free_port()
    here = {"0.0.0.0": "127.0.0.1", "4200": port, "/opt/iono/flows/prefect.yaml": ROOT / "flows/prefect.yaml"}
    server, worker, deploy = (
        [here.get(word, word) for word in SERVICES[name]["command"]] for name in ("prefect", "prefect-worker", "deploy")
    )
    with prefect_home(tmp_path, port) as (env, api), started(server, tmp_path / "server.log", port, env):
        env |= {
            "IONO_SCHEDULER": dask_address,
            "IONO_STORE": "s3://stores/compose",
            "IONO_CATALOG": str(bucket_catalog),
            "IONO_CUBE": "s3://stores/compose.zarr",
        }
        wait_for(api.is_up, "Prefect")
        with started(worker, tmp_path / "worker.log", env=env, cwd=tmp_path):
            wait_for(lambda: api.call("/work_pools/iono"), "the work pool")
            subprocess.run([BIN / deploy[0], *deploy[1:]], env=os.environ | env, cwd=tmp_path, check=True, timeout=200)
            assert all(api.deployment(flow)["global_concurrency_limit"] for flow in FLOWS)

            run = api.trigger("backfill", {"events": ["empty", "storm"], "only": FEW})
            assert api.trigger("backfill", {"events": ["empty", "storm"], "only": FEW})["id"] == run["id"]
            state = finished(api, run)
            assert (state["type"], state["name"]) == ("COMPLETED", "Partial"), state
            assert state["message"].startswith("empty: no supertruth")
            shown = artifacts(api, run)
    same_tables(iono_pipeline.open_store("s3://stores/compose"), reference)
    assert xr.open_zarr("s3://stores/compose.zarr")["slant_delay_m"].count() == len(reference.table("truth"))
    assert f"| hold | 30 | {reference.table('bounds')['samples'][0]} |" in shown["bounds-storm"]
    assert "| 2003-10-30 ZZZ1 | absent |" in shown["failures-storm"]
    pages = TestClient(create_app(Site(RememberingHistory("s3://stores/compose"))), base_url="http://localhost")
    assert "ZZZ1 2003-10-30: the archives do not have it" in pages.get("/").text
    assert "(station BBB1, simulated)" in pages.get("/analyses/temporal?stratum=station:BBB1").text


@pytest.fixture(scope="module")
def served(s3_server, bucket_catalog, tmp_path_factory):
    folder, port, dask_port = tmp_path_factory.mktemp("serve"), free_port(), free_port()
    command = [
        "iono",
        "serve",
        folder / "store",
        "--catalog",
        bucket_catalog,
        "--prefect-port",
        port,
        "--dask-port",
        dask_port,
        "--port",
        free_port(),
    ]
    (folder / "runner_storage").touch()  # as unusable as the folder that another user's Prefect leaves in /tmp
    with (
        prefect_home(folder, port) as (env, api),
        started([*command, "--workers", 1], folder / "log", env=env | {"TMPDIR": str(folder)}) as process,
    ):
        wait_for(lambda: "Ready" in (folder / "log").read_text() or process.poll() is not None, "iono serve", 200)
        family = psutil.Process(process.pid).children(recursive=True)
        try:
            sockets = [
                one
                for p in (psutil.Process(process.pid), *family)
                for one in p.net_connections()
                if one.status == "LISTEN"
            ]
            assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}, (folder / "log").read_text()
            yield env, api, folder / "store"
        finally:
            process.send_signal(signal.SIGINT)
            status = process.wait(90)
            survivors = psutil.wait_procs(family, timeout=10)[1]
            survivors = [one for one in survivors if one.status() != psutil.STATUS_ZOMBIE]
            for survivor in survivors:
                survivor.kill()
        assert (status, survivors, listening(port), listening(dask_port)) == (0, [], False, False)


def test_a_day_then_a_catch_up_then_a_reprocessing(served, s3, reference):
    env, api, store = served
    cube = store.with_name("truth.zarr")
    command = [BIN / "prefect", "deployment", "run", "process-day/iono", "-p", "network=plains", "-p", "day=2003-10-29"]
    command += ["-p", f"cube={cube}"]
    subprocess.run(
        [*command, "-p", f"only={json.dumps(FEW)}", "--watch", "--watch-interval", "1"],
        env=os.environ | env,
        check=True,
        timeout=200,
    )
    first = iono_pipeline.open_store(store)
    assert set(first.table("quality", "plains")["day"]) == {"2003-10-29"}
    assert xr.open_zarr(cube).sizes["time"] == 2880

    catch_up = {"network": "plains", "days": 1, "until": "2003-10-30", "cube": str(cube)}
    state = finished(api, api.trigger("catch-up", catch_up))
    assert state["name"] == "Completed", state
    same_tables(iono_pipeline.open_store(store), reference)
    xr.testing.assert_identical(xr.open_zarr(cube), reference.cube())

    requests = []
    s3.fault = lambda _, path: requests.append(path)
    state = finished(api, api.trigger("reprocess", {"settings": {"prediction.max_slope_mm_s": 1}}))
    assert (state["name"], requests) == ("Completed", [])
    assert iono_pipeline.open_store(store).table("bounds")["samples"].sum() < reference.table("bounds")["samples"].sum()
    assert len(first.table("bounds")) == 35


def test_iono_backfill_retries_a_day_and_follows_the_run(served, s3, iono, bucket_catalog, reference, tmp_path):
    refusals = [403]
    s3.fault = lambda method, path: (
        refusals.pop() if refusals and "prefix=rinex%2F2003%2F303" in path.replace("/", "%2F") else None
    )
    days = ("--network", "plains", "--start", "2003-10-29", "--end", "2003-10-30", "--only", ",".join(FEW))
    places = ("--catalog", bucket_catalog, "--out", tmp_path / "store", "--cube", tmp_path / "truth.zarr")
    outcome = iono("backfill", *days, *places, "--api", served[1].url)
    assert (outcome.status, refusals) == (0, []), outcome.err
    assert "truth.zarr: 6 of 6 station-days written" in outcome.err
    assert "Retry 1/2" in outcome.err
    assert "hold error at 30 s" in outcome.err
    assert "SIMULATED data" in outcome.err
    (run,) = served[1].call("/flow_runs/filter", {"sort": "START_TIME_DESC", "limit": 1})
    log = served[1].call("/logs/filter", {"logs": {"flow_run_id": {"any_": [run["id"]]}}})
    (stored,) = [record["created"] for record in log if "hold error at 30 s" in record["message"]]
    assert datetime.fromisoformat(stored) < datetime.fromisoformat(run["end_time"])
    same_tables(iono_pipeline.open_store(tmp_path / "store"), reference)


def test_a_cancelled_run_commits_nothing(served, s3):
    _, api, _ = served
    working, release = threading.Event(), threading.Event()

    def hold(method, path):
        if method == "PUT" and "cancelled/pieces" in path:
            working.set()
            release.wait(100)

    s3.fault = hold
    run = api.trigger("backfill", {"events": ["storm"], "store": "s3://stores/cancelled"})
    wait_for(working.is_set, "the run to start")
    api.call(f"/flow_runs/{run['id']}/set_state", {"state": {"type": "CANCELLING"}})
    state = finished(api, run)
    release.set()
    assert (state["type"], iono_pipeline.open_store("s3://stores/cancelled").events) == ("CANCELLED", [])


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("--event haloween-2003", 2, "the nearest are halloween-2003"),
        ("--network conus", 2, "give either events, or a network with a start"),
        ("--network conus --start 2003-10-30 --end 2003-10-29", 2, "before the start"),
        ("--event may-2024 --set voting.tolerance_m=-1", 2, "greater than 0"),
        ("--event may-2024 --out s3://user:secret@bucket/x", 2, "must not hold credentials"),
        ("--event may-2024 --cube truth.nc", 2, "must end in .zarr"),
        ("--event may-2024 --cube s3://user:secret@bucket/x.zarr", 2, "must not hold credentials"),
        ("--event may-2024", 1, "no Prefect server answers"),
    ],
)
def test_a_backfill_is_checked_before_it_is_posted(iono, call, status, message):
    outcome = iono("backfill", *call.split(), "--api", f"http://127.0.0.1:{free_port()}/api")
    assert (outcome.status, message in outcome.err, "secret" in outcome.err) == (status, True, False)


def test_the_environments_cube_is_not_overwritten_from_another_store(monkeypatch, tmp_path):
    monkeypatch.setenv("IONO_STORE", str(tmp_path / "store"))
    monkeypatch.setenv("IONO_CUBE", str(tmp_path / "truth.zarr"))
    assert cube_to_keep(None, f"{tmp_path}/store/").url == str(tmp_path / "truth.zarr")
    assert cube_to_keep(None, str(tmp_path / "trial")) is None


def test_serving_without_a_writable_home_says_what_to_set(iono, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "file/prefect"))
    outcome = iono("serve")
    assert (outcome.status, f"{tmp_path}/file/prefect (Not a directory); set PREFECT_HOME" in outcome.err) == (1, True)


def test_a_busy_prefect_server_is_asked_again():
    statuses = [200, 503, 503]

    class Busy(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(statuses.pop())
            self.end_headers()
            self.wfile.write(b"true")

    with serving(Busy) as server:
        assert (PrefectApi(f"http://127.0.0.1:{server.server_port}/api").is_up(), statuses) == (True, [])


def test_text_from_files_stays_text_in_artifacts():
    from iono_pipeline.flows.artifacts import as_text

    assert not set(as_text("<img src=x> [a](http://b) |\n*c*")) & set("<>[]|*\n")
