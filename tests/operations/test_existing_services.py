"""Flows on services that someone else runs, with every log-in switched on.

Prefect is the compose file's, on PostgreSQL, with an auth string and CSRF protection, and is known only from a profile.
The tests share it, and follow one another as a team would: a work pool, then `iono serve`, then that again.
"""

import getpass
import os
import subprocess
from datetime import UTC, datetime, time, timedelta

import httpx
import pytest
import xarray as xr
import yaml
from fastapi.testclient import TestClient

import iono_pipeline
from benchmarks.real_data import ROOT
from iono_pipeline.dashboard.app import create_app
from iono_pipeline.dashboard.site import RememberingHistory, Site
from iono_pipeline.flows.api import FLOWS, PrefectApi
from iono_pipeline.simulation.scenario import Scenario, simulate
from tests.support.archive import write_catalog
from tests.support.certificates import dask_variables, write_certificate
from tests.support.processes import BIN, free_port, started, wait_for
from tests.support.services import ELSEWHERE, dask_gateway, finished, iono_serve, postgresql, status_of
from tests.support.storms import FEW, SITES, same_tables

pytestmark = pytest.mark.services
SERVICES = yaml.safe_load((ROOT / "infra/compose.yaml").read_text())["services"]
AUTH_STRING = "team:sesame"


def compose_command(service, port=None):
    here = {"0.0.0.0": "127.0.0.1", "4200": port, "/opt/iono/flows/prefect.yaml": ROOT / "flows/prefect.yaml"}
    return [here.get(word, word) for word in SERVICES[service]["command"]]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    server_home, home, port = tmp_path_factory.mktemp("server"), tmp_path_factory.mktemp("home"), free_port()
    (home / "profiles.toml").write_text(
        f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "http://127.0.0.1:{port}/api"\n'
        f'PREFECT_API_AUTH_STRING = "{AUTH_STRING}"\nPREFECT_WORKER_QUERY_SECONDS = "1"\n'
    )
    with postgresql("prefect", "secret") as database_port, pytest.MonkeyPatch.context() as patch:
        database = SERVICES["prefect"]["environment"]["PREFECT_API_DATABASE_CONNECTION_URL"]
        database = database.replace(
            "${POSTGRES_PASSWORD:?choose a password}@postgres", f"secret@127.0.0.1:{database_port}"
        )
        env = {
            "PREFECT_HOME": str(server_home),
            "PREFECT_API_DATABASE_CONNECTION_URL": database,
            "PREFECT_SERVER_API_AUTH_STRING": AUTH_STRING,
            "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",  # or a changed schedule may wait a minute
        }
        with started(compose_command("prefect", port), server_home / "log", port, env):
            patch.setenv("PREFECT_HOME", str(home))
            yield PrefectApi(None)
    assert not list(server_home.glob("*.db"))


@pytest.fixture(scope="module")
def tls_scheduler(tmp_path_factory):
    """Its address, and the variables that its clients need."""
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    certificate, address = write_certificate(folder / "dask.pem"), f"tls://127.0.0.1:{port}"
    env = dask_variables(certificate, "scheduler", "worker")
    loopback = ["--protocol", "tls", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
    with (
        started(["dask", "scheduler", "--port", port, *loopback], folder / "log", port, env),
        started([*worker, *loopback], folder / "log", env=env),
    ):
        yield address, dask_variables(certificate, "client")


def test_the_server_wants_its_log_in_and_answers_only_its_own_names(api):
    assert httpx.post(f"{api.url}/flows/filter", auth=tuple(AUTH_STRING.split(":"))).json() == {
        "detail": "Missing CSRF token."
    }
    assert status_of(f"{api.url}/admin/version") == 401
    assert [status_of(f"{api.url}/health", host=f"{name}:4200") for name in ("prefect", ELSEWHERE)] == [200, 400]
    api.require_access()


def test_a_wrong_log_in_is_explained(api, iono, monkeypatch):
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "team:guess")
    outcome = iono("serve", "--api", "profile")
    assert (outcome.status, "set PREFECT_API_AUTH_STRING" in outcome.err, "guess" in outcome.err) == (1, True, False)


def test_the_compose_commands_backfill_a_bucket_into_an_s3_store(
    api, s3, bucket_catalog, tls_scheduler, reference, tmp_path
):
    env = tls_scheduler[1] | {
        "IONO_SCHEDULER": tls_scheduler[0],
        "IONO_STORE": "s3://stores/compose",
        "IONO_CATALOG": str(bucket_catalog),
        "IONO_CUBE": "s3://stores/compose.zarr",
    }
    deploy = compose_command("deploy")
    with started(compose_command("prefect-worker"), tmp_path / "worker.log", env=env, cwd=tmp_path):
        wait_for(lambda: api.call("/work_pools/iono"), "the work pool")
        subprocess.run([BIN / deploy[0], *deploy[1:]], env=os.environ | env, cwd=tmp_path, check=True, timeout=200)
        assert all(api.deployment(flow)["global_concurrency_limit"] for flow in FLOWS)

        run = api.trigger("backfill", {"events": ["empty", "storm"], "only": FEW})
        assert api.trigger("backfill", {"events": ["empty", "storm"], "only": FEW})["id"] == run["id"]
        state = finished(api, run)
        assert (state["type"], state["name"]) == ("COMPLETED", "Partial"), state
        assert state["message"].startswith("empty: no supertruth")
    artifacts = api.call("/artifacts/filter", {"flow_runs": {"id": {"any_": [run["id"]]}}})
    shown = {artifact["key"]: artifact["data"] for artifact in artifacts}
    same_tables(iono_pipeline.open_store("s3://stores/compose"), reference)
    assert xr.open_zarr("s3://stores/compose.zarr")["slant_delay_m"].count() == len(reference.table("truth"))
    assert f"| Hold the last value | 30 | {reference.table('bounds')['samples'][0]} |" in shown["bounds-storm"]
    assert "| 2003-10-30 ZZZ1 | absent |" in shown["failures-storm"]
    pages = TestClient(create_app(Site(RememberingHistory("s3://stores/compose"))), base_url="http://localhost")
    assert "ZZZ1 2003-10-30: the archives do not have it" in pages.get("/").text
    assert "(station BBB1, simulated)" in pages.get("/analyses/temporal?stratum=station:BBB1").text


def scheduled_catch_ups(api):
    query = {"deployments": {"id": {"any_": [api.deployment("catch-up")["id"]]}}, "sort": "EXPECTED_START_TIME_ASC"}
    return [run for run in api.call("/flow_runs/filter", query) if run["auto_scheduled"]]


def recent_catalog(folder, day):
    """A catalog whose network `recent` has an hour of one receiver on that day."""
    simulate(Scenario(SITES[:1], datetime.combine(day, time(12)), hours=1, interval_s=30, receivers=1), folder)
    templates = {
        "observations": f"{folder}/rinex/{{RECEIVER}}*_{{year}}{{doy}}*",
        "navigation": f"{folder}/rinex/BRDC*_{{year}}{{doy}}*",
    }
    networks = {"recent": {"archives": "folder", "stations": ["AAA1"]}}
    (folder / "catalog.yaml").write_text(yaml.safe_dump({"archives": {"folder": templates}, "networks": networks}))
    return folder / "catalog.yaml"


def test_serving_joins_both_services_and_the_schedule_starts_a_catch_up(api, tls_scheduler, tmp_path):
    day = datetime.now(UTC).date() - timedelta(2)
    arguments = [tmp_path / "store", "--catalog", recent_catalog(tmp_path, day), "--port", free_port()]
    arguments += ["--api", api.url, "--scheduler", tls_scheduler[0], "--catch-up", "recent"]
    with iono_serve(arguments, tmp_path / "log", tls_scheduler[1]):
        first = wait_for(lambda: scheduled_catch_ups(api), "the daily runs to be scheduled")[0]
        due = datetime.fromisoformat(first["expected_start_time"])
        assert (due.time(), due - datetime.now(UTC) < timedelta(1)) == (time(6, 30), True)

        # The same schedule, with 06:30 moved to a moment from now. It is moved again if Prefect was too late for that.
        deployment = api.deployment("catch-up")
        (schedule,) = deployment["schedules"]
        for lead_s in (10, 30, 90):
            soon = datetime.now(UTC) + timedelta(seconds=lead_s)
            cron = schedule["schedule"] | {"cron": f"{soon.minute} {soon.hour} * * * {soon.second}"}
            move_schedule(api, deployment, schedule, cron)
            run = wait_for(lambda: scheduled_catch_ups(api), "the runs to be scheduled again")[0]
            if datetime.fromisoformat(run["expected_start_time"]) <= soon:
                break
        else:
            pytest.fail("Prefect scheduled no run for today")
        state = finished(api, run)
    assert state["name"] == "Completed", state
    assert set(iono_pipeline.open_store(tmp_path / "store").table("quality", "recent")["day"]) == {day.isoformat()}
    assert api.is_up()
    assert api.deployment("catch-up")["paused"]


def move_schedule(api, deployment, schedule, cron):
    """As Prefect's own page does."""
    login = tuple(AUTH_STRING.split(":"))
    token = httpx.get(f"{api.url}/csrf-token?client=page", auth=login, timeout=60).json()["token"]
    headers = {"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": "page"}
    url = f"{api.url}/deployments/{deployment['id']}/schedules/{schedule['id']}"
    httpx.patch(url, json={"schedule": cron}, auth=login, headers=headers, timeout=60).raise_for_status()


def clusters(gateway, status):
    return (
        httpx.get(f"{gateway}/api/v1/clusters/?status={status}", auth=(getpass.getuser(), ""), timeout=60)
        .raise_for_status()
        .json()
    )


def test_a_backfill_grows_a_gateway_cluster_from_nothing_and_stops_it(api, iono, local_archive, reference, tmp_path):
    (tmp_path / "gateway").mkdir()
    with dask_gateway(tmp_path / "gateway") as address:
        cluster = {"type": "dask_gateway.GatewayCluster", "options": {"address": address}}
        catalog = write_catalog(
            tmp_path / "catalog.yaml", local_archive, cluster=cluster | {"min_workers": 0, "max_workers": 2}
        )
        arguments = [tmp_path / "store", "--catalog", catalog, "--port", free_port(), "--api", "profile"]
        with iono_serve([*arguments, "--catch-up", "plains"], tmp_path / "log", {}):
            # Stopping the last `iono serve` paused the deployments.
            wait_for(
                lambda: [run for run in scheduled_catch_ups(api) if run["parameters"] == {"network": "plains"}],
                "the daily runs",
            )
            outcome = iono("backfill", "--event", "storm", "--only", ",".join(FEW), "--catalog", catalog)
        assert (outcome.status, "Waiting for the cluster's first worker" in outcome.err) == (0, True), outcome.err
        wait_for(lambda: len(clusters(address, "stopped")) == 1, "the cluster to stop")
        assert not clusters(address, "pending,running,failed")
    same_tables(iono_pipeline.open_store(tmp_path / "store"), reference)
