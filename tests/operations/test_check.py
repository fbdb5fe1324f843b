"""`iono check`, with catalogs and services that are all on loopback."""

import json
import os
import threading
import zipfile

import numpy as np
import pytest
import yaml

from iono_pipeline.checks import cluster
from iono_pipeline.checks.archives import targets
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.store.history import History
from tests.support import web
from tests.support.archive import write_catalog
from tests.support.processes import free_port
from tests.support.quirky_s3 import BUCKET, quirky_s3

pytestmark = pytest.mark.usefixtures("netrc", "no_waits")


@pytest.fixture
def check(iono, scheduler):
    return lambda *arguments: iono("check", "--scheduler", scheduler, *arguments)


def line(outcome, status, subject, words=""):
    """The one line with this status and subject that holds the words."""
    found = [text for text in outcome.out.splitlines() if text.startswith(f"{status:<8} {subject}:") and words in text]
    assert len(found) == 1, outcome.out + outcome.err
    return found[0]


def test_all_is_well_and_nothing_is_left_behind(iono, bucket_catalog, s3, tmp_path):
    asked = []
    s3.fault = lambda _, path: asked.append(path)
    outcome = iono("check", tmp_path / "new/store", "--catalog", bucket_catalog, "--event", "storm")
    assert outcome.status == 0, outcome.out
    line(outcome, "ok", "archive copy", "observations: read aaa13020.03d.gz (observation)")
    line(outcome, "ok", "archive copy", "navigation: read brdc3020.03n.gz (navigation)")
    line(outcome, "warning", "archive copy", "nothing at s3://archive/rinex/2003/302/brdc3020.03g.*")
    for words in ("it is empty", "store: write", "conditional write", "delete"):
        line(outcome, "ok", "store", words)
    for words in ("runs iono-pipeline", "reads archive copy", "writes to the store"):
        line(outcome, "ok", "cluster", words)
    line(outcome, "skipped", "Prefect", "--api")
    assert not list(tmp_path.iterdir())
    assert len(asked) < 12


def test_only_the_users_own_archives_are_tried_unless_others_are_named(local_catalog):

    def chosen(path, archives=(), event=None):
        found = targets(open_catalog(path), archives, None, event, None)
        return [(target.archive, str(target.day)) for target in found]

    assert chosen(None) == []
    assert chosen(local_catalog) == chosen(local_catalog, ["copy"]) == [("copy", "2003-10-29")]
    assert [name for name, _ in chosen(None, event="may-2024")] == ["noaa-cors", "igs-orbits", "code-biases", "gfz-kp"]


def test_a_whole_bucket_is_tried_without_listing_its_day(check, bucket_catalog, s3, tmp_path):
    asked, networks = [], {"plains": {"archives": "copy"}}
    s3.fault = lambda _, path: asked.append(path.replace("%2F", "/"))
    outcome = check("--catalog", write_catalog(tmp_path / "c.yaml", "s3://archive", networks=networks))
    line(outcome, "ok", "archive copy", "aaa13020.03d.gz")
    assert all("delimiter=/" in path for path in asked if "prefix=rinex/2003/302/&" in f"{path}&")


def test_a_login_that_we_or_the_workers_lack_is_told_without_the_secret(check, local_archive, tmp_path, monkeypatch):
    with web.site(local_archive, web.earthscope_gate) as archive:
        path = write_catalog(tmp_path / "c.yaml", archive.url)
        without = check("--catalog", path)
        monkeypatch.setenv("IONO_TOKENS", f"{archive.address}={web.TOKEN}")
        only_here = check("--catalog", path)
    assert (without.status, without.err.strip()) == (1, "error: these need mending: archive copy")
    assert ".netrc" in line(without, "failed", "archive copy", f"IONO_TOKENS={archive.address}=TOKEN")
    line(only_here, "ok", "archive copy", "observations")
    line(only_here, "failed", "cluster", "a worker cannot read archive copy")
    assert web.TOKEN not in only_here.out + only_here.err


def test_each_archive_gets_its_own_verdict(check, s3, local_archive, tmp_path):
    (tmp_path / "junk").write_text("no data")
    with zipfile.ZipFile(tmp_path / "large.zip", "w") as large:
        large.write(local_archive / "rinex/2003/302/brdc3020.03n.gz")
        large.writestr("filler", np.random.default_rng(0).bytes(100_000))
    closed = f"http://127.0.0.1:{free_port()}"
    archives = {
        "bucket": {"observations": "s3://misspelt/{year}/*"},
        "closed": {"observations": closed + "/{year}/*"},
        "extra": {"products": closed + "/kp.txt", "optional": True},
        "layout": {"observations": f"{local_archive}/{{year}}/*"},
        "junk": {"products": f"{tmp_path}/junk"},
        "zipped": {"navigation": f"{tmp_path}/large.zip"},
    }
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"archives": archives}))
    outcome = check("--catalog", tmp_path / "c.yaml", "--day", "2003-10-29")
    line(outcome, "failed", "archive bucket", "the bucket misspelt does not exist")
    line(outcome, "failed", "archive closed", "https_proxy")
    line(outcome, "warning", "archive extra", "https_proxy")
    line(outcome, "failed", "archive layout", f"nothing at {local_archive}/2003/*; mend the template")
    line(outcome, "failed", "archive junk", "unknown format")
    line(outcome, "ok", "archive zipped", "(navigation)")
    assert check("--catalog", tmp_path / "c.yaml", "--archive", "zipped").status == 0
    assert check("--catalog", tmp_path / "c.yaml", "--archive", "ziped").status == 2


def test_a_silent_archive_is_given_up(check, local_archive, tmp_path):
    over = threading.Event()
    with web.site(local_archive, lambda _: over.wait() and (400, {}, b"")) as archive:
        outcome = check("--catalog", write_catalog(tmp_path / "c.yaml", archive.url), "--timeout", 0.5)
        over.set()
    line(outcome, "failed", "archive copy", "no answer within 0.5 s")


def test_a_service_with_quirks_warns_and_one_that_denies_writes_fails(check, s3, monkeypatch):
    with quirky_s3() as (service, endpoint):
        monkeypatch.setenv("IONO_STORE_ENDPOINT_URL", endpoint)
        service.conditions, service.deletes = "ignore", "deny each"
        quirky, misspelt = check(f"s3://{BUCKET}/new"), check("s3://misspelt/new")
        service.before = lambda method, _: method == "PUT"
        denied = check(f"s3://{BUCKET}/new")
    line(quirky, "warning", "store", "ignores If-None-Match")
    line(quirky, "warning", "store", "grant s3:DeleteObject")
    line(quirky, "failed", "cluster", "the same AWS credentials and endpoint")  # the workers have the other endpoint
    line(misspelt, "failed", "store", "check the bucket's name")
    line(denied, "failed", "store", "cannot write to the store")
    assert not any(service.objects.values())


def test_a_store_is_left_as_it_was_and_another_folder_is_refused(check, local_archive, tmp_path):
    History(store := tmp_path / "store", create=True)
    before = sorted(store.rglob("*"))
    line(check(store), "ok", "store", "it is a store")
    assert sorted(store.rglob("*")) == before
    line(check(local_archive), "failed", "store", "holds other files")
    line(check(store / "zarr.json"), "failed", "store", "is a file")


def test_a_wrong_scheduler_or_release_is_told(iono, check, monkeypatch):
    line(iono("check", "--scheduler", "nonsense://127.0.0.1"), "failed", "cluster", "is not a scheduler address")
    here = os.getpid()
    monkeypatch.setattr(cluster, "version", lambda _: "9.9" if os.getpid() == here else "0.1")
    line(check(), "failed", "cluster", "a worker's release is 0.1; install iono-pipeline 9.9")


def test_prefect_is_asked_for_the_log_in_and_the_deployments(check, tmp_path, monkeypatch):
    states = {"backfill": "READY", "reprocess": "NOT_READY"}

    def gate(request):
        if request.headers["Authorization"] != web.BASIC:
            return 401, {}, b"{}"
        if request.path == "/api/deployments/count":
            return 200, {}, b"2"
        state = states.get(request.path.split("/")[-2])
        return (200, {}, json.dumps({"status": state}).encode()) if state else (404, {}, b"{}")

    monkeypatch.setattr(web.Site, "do_POST", web.Site.do_GET, raising=False)
    with web.site(tmp_path, gate) as server:
        line(check("--api", f"{server.url}/api"), "failed", "Prefect", "PREFECT_API_AUTH_STRING")
        monkeypatch.setenv("PREFECT_API_URL", f"{server.url}/api")
        monkeypatch.setenv("PREFECT_API_AUTH_STRING", f"{web.USER}:{web.PASSWORD}")
        partly = check()
        states = dict.fromkeys(["process-day", "backfill", "reprocess", "catch-up"], "READY")
        line(check(), "ok", "Prefect", "every deployment is ready")
    line(partly, "failed", "Prefect", "no deployment process-day/iono, catch-up/iono")
    line(partly, "warning", "Prefect", "nothing takes runs of reprocess/iono")
    line(check(), "failed", "Prefect", "no Prefect server answers")
