"""`iono serve` with a Prefect server and a Dask cluster of its own."""

import json
import logging
import os
import signal
import subprocess
import threading
from datetime import datetime

import httpx
import pytest
import xarray as xr

import iono_pipeline
from iono_pipeline.flows.api import PrefectApi
from tests.support.browser import needs_chromium, offline_page
from tests.support.certificates import dask_variables, write_certificate
from tests.support.processes import BIN, free_port, listening, wait_for
from tests.support.services import ELSEWHERE, finished, iono_serve, opens_websocket, status_of
from tests.support.storms import FEW, same_tables

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def dask_port():
    return free_port()


@pytest.fixture(scope="module")
def serve_process(s3_server, bucket_catalog, dask_port, tmp_path_factory):
    """The process, and what `served` gives."""
    folder, port = tmp_path_factory.mktemp("serve"), free_port()
    api = PrefectApi(f"http://127.0.0.1:{port}/api")
    env = {"PREFECT_HOME": str(folder), "PREFECT_API_URL": api.url}
    arguments = [folder / "store", "--catalog", bucket_catalog, "--workers", 1]
    arguments += ["--prefect-port", port, "--dask-port", dask_port, "--port", free_port()]
    (folder / "runner_storage").touch()  # as unusable as the folder that another user's Prefect leaves in /tmp
    encrypted = dask_variables(write_certificate(folder / "dask.pem"), "client", "scheduler", "worker")
    encrypted["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
    with iono_serve(arguments, folder / "log", env | encrypted | {"TMPDIR": str(folder)}) as process:
        assert "tls://127.0.0.1" in (folder / "log").read_text()
        yield process, (env, api, folder / "store")
    assert (listening(port), listening(dask_port)) == (False, False)


@pytest.fixture(scope="module")
def served(serve_process):
    """The environment for Prefect's command, the API, and the store."""
    return serve_process[1]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": f"http://{ELSEWHERE}"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": "null"}, 403),
        ({"sec_fetch_site": "cross-site"}, 403),
        ({"host": ELSEWHERE, "origin": f"http://{ELSEWHERE}"}, 400),
        ({"host": f"localhost.{ELSEWHERE}:4200"}, 400),
    ],
)
def test_another_site_cannot_create_a_variable(served, headers, status):
    api = served[1]
    assert status_of(f"{api.url}/variables/", "POST", {"name": "foreign", "value": 1}, **headers) == status
    assert api.call("/variables/name/foreign") is None


def test_another_site_can_link_to_prefect_but_not_read_frame_or_listen_to_it(served):
    api, foreign = served[1], f"http://{ELSEWHERE}"
    assert status_of(api.page(), sec_fetch_site="cross-site") == 200
    assert status_of(f"{api.url}/admin/settings", origin=foreign) == 403
    assert httpx.get(api.page(), timeout=60).headers["X-Frame-Options"] == "DENY"
    assert [opens_websocket(f"{api.url}/events/out", origin, ["prefect"]) for origin in (api.page(), foreign)] == [
        True,
        False,
    ]


@needs_chromium
@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_prefects_own_page_works_by_either_name(served, name):
    with offline_page() as page:
        page.goto(f"{served[1].page().replace('127.0.0.1', name)}/deployments")
        page.get_by_text("process-day").first.wait_for()  # which it learns by POST
        assert page.get_by_text("catch-up").count() > 0


@needs_chromium
def test_dasks_own_page_draws_and_refuses_another_name(served, dask_port):
    status = f"http://127.0.0.1:{dask_port}/status"
    with offline_page() as page:
        page.goto(status)
        page.locator("canvas").first.wait_for()  # its figures come through a WebSocket
    assert status_of(status, host=f"{ELSEWHERE}:{dask_port}") == 400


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
    assert "Hold the last value: worst error" in outcome.err
    assert "SIMULATED data" in outcome.err
    (run,) = served[1].call("/flow_runs/filter", {"sort": "START_TIME_DESC", "limit": 1})
    log = served[1].call("/logs/filter", {"logs": {"flow_run_id": {"any_": [run["id"]]}}})
    (stored,) = [record["created"] for record in log if "Hold the last value: worst error" in record["message"]]
    assert datetime.fromisoformat(stored) < datetime.fromisoformat(run["end_time"])
    same_tables(iono_pipeline.open_store(tmp_path / "store"), reference)


def test_iono_check_finds_the_deployments(served, iono, scheduler):
    wait_for(lambda: served[1].deployment("catch-up")["status"] == "READY", "the runner's first poll")
    outcome = iono("check", "--api", served[1].url, "--scheduler", scheduler)
    assert outcome.status == 0, outcome.out
    assert "Prefect: every deployment is ready" in outcome.out


def test_a_cancelled_run_commits_nothing_and_logs_no_crash(served, s3):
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
    wait_for(lambda: "Flow run was cancelled." in api.log(run["id"], 0), "the last of the log")
    log = api.call("/logs/filter", {"logs": {"flow_run_id": {"any_": [run["id"]]}}})
    assert [record["message"] for record in log if record["level"] > logging.INFO] == []
    assert any("The work done so far is kept" in record["message"] for record in log)

    def task_states():
        return {
            task["state_type"] for task in api.call("/task_runs/filter", {"flow_runs": {"id": {"any_": [run["id"]]}}})
        }

    wait_for(lambda: task_states() & {"CANCELLED", "CRASHED"}, "the task's last state")
    assert "CRASHED" not in task_states()


def test_stopping_the_services_cancels_a_run_and_logs_no_crash(serve_process, s3):
    """It must be the last test here, as it ends the services."""
    process, (_, api, store) = serve_process
    log, working = store.with_name("iono-logs") / "runner.log", threading.Event()

    def hold(method, path):
        if method == "PUT" and "stopped/pieces" in path:
            working.set()
            wait_for(lambda: "Flow run was cancelled" in log.read_text()[seen:], "the cancellation")

    seen, s3.fault = len(log.read_text()), hold
    api.trigger("backfill", {"events": ["storm"], "store": "s3://stores/stopped"})
    wait_for(working.is_set, "the run to start")
    process.send_signal(signal.SIGINT)
    assert process.wait(120) == 0
    lines = log.read_text()[seen:]
    assert ("The work done so far is kept" in lines, "Crash" in lines) == (True, False), lines
