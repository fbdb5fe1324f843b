"""Whatever goes wrong on the way, the tables come out the same."""

import itertools
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from distributed import Client

import iono_pipeline
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.support.processes import free_port, started, wait_for
from tests.support.services import family_of, living
from tests.support.storms import FEW, same_tables


@pytest.fixture
def store(s3, request):
    return f"s3://stores/{request.node.name[5:40].partition('[')[0]}"


@pytest.fixture
def backfill(bucket_catalog, dask_address, store):
    return lambda event="storm", out=store: iono_pipeline.run(
        None, out, event=event, catalog=bucket_catalog, only=FEW, scheduler=dask_address
    )


def test_a_worker_killed_in_mid_task(s3, backfill, dask_address, reference):
    with Client(dask_address, set_as_default=False) as client:
        client.wait_for_workers(2)
        victims = list(client.run(os.getpid).values())

    def kill_while_it_writes(method, path):
        while method == "PUT" and "/receivers/" in path and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    s3.fault = kill_while_it_writes
    same_tables(backfill().store, reference)
    assert not victims


def test_the_whole_run_killed_and_restarted(s3, backfill, bucket_catalog, dask_address, store, reference, tmp_path):
    reached = threading.Event()
    s3.fault = lambda method, path: reached.set() if method == "PUT" and "/truth/" in path else None
    command = [
        "iono",
        "run",
        "--event",
        "storm",
        "--catalog",
        bucket_catalog,
        "--out",
        store,
        "--scheduler",
        dask_address,
    ]
    with started(command, tmp_path / "log"):
        wait_for(reached.is_set, "supertruth to be written")
    with pytest.raises(iono_pipeline.IonoError, match="no run has finished"):
        iono_pipeline.open_store(store).table("bounds")
    result = backfill()
    assert not {"files", "receivers"} & set(result.built)
    assert upkeep.clean(History(store), 0, dry_run=False) is not None
    same_tables(result.store, reference)


@pytest.mark.services
def test_ctrl_c_stops_a_run_and_its_workers_without_a_traceback(s3, storm, store, tmp_path):
    working, release = threading.Event(), threading.Event()

    def hold(method, path):
        if method == "PUT" and "/pieces/" in path:
            working.set()
            release.wait(100)

    s3.fault = hold
    with started(["iono", "run", storm / "rinex", "--out", store, "--workers", 1], tmp_path / "log") as process:
        wait_for(working.is_set, "the worker to be at work")
        family = family_of(process)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        release.set()
        assert process.wait(100) == 130
        wait_for(lambda: not living(family), "the workers to end")
    log = (tmp_path / "log").read_text()
    assert ("Traceback" in log, "Stopped. The store keeps the work" in log) == (False, True), log


def test_a_scheduler_that_dies_gives_a_message(iono, local_catalog, tmp_path):
    port = free_port()
    command = ["dask", "scheduler", "--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0"]
    with started(command, tmp_path / "log", port) as process:

        def kill_once_used():
            wait_for(lambda: "Receive client connection" in (tmp_path / "log").read_text(), "the client")
            threading.Timer(2, process.kill).start()

        threading.Thread(target=kill_once_used).start()
        outcome = iono(
            "run",
            "--event",
            "storm",
            "--catalog",
            local_catalog,
            "--out",
            tmp_path / "store",
            "--scheduler",
            f"127.0.0.1:{port}",
        )
    assert (outcome.status, "Waiting for the cluster" in outcome.err, "scheduler was lost" in outcome.err) == (
        1,
        True,
        True,
    )


def test_s3_answering_500_503_and_cut_bodies_for_a_while(s3, backfill, reference):
    count, injected = itertools.count(), []

    def storms_of_faults(method, _):
        number = next(count)
        injected.append((500, 503, "cut" if method == "GET" else 500)[number % 3] if number % 150 < 6 else None)
        return injected[-1]

    s3.fault = storms_of_faults
    result = backfill()
    s3.fault = lambda *_: None
    assert {500, 503, "cut"} <= set(injected)
    assert not result.skipped_files
    same_tables(result.store, reference)


def test_two_runs_at_once_beside_a_reader_and_a_cleaner(backfill, store, reference):
    History(store, create=True)
    seen, cleaned = [], []
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(backfill, event) for event in ("storm", "early")]

        def look():
            finished = not wait(runs, timeout=1).not_done
            opened = iono_pipeline.open_store(store)
            if opened.events:
                truth = opened.table("truth")
                seen.append(
                    opened.table("bounds")["samples"][0] == len(truth) - truth.groupby(["station", "arc"]).ngroups
                )
            cleaned.append(upkeep.clean(History(store), 0, dry_run=False))
            return finished

        wait_for(look, "both runs", 300)
        assert all(run.result().samples for run in runs)
    assert (set(seen), None in cleaned) == ({True}, True)
    assert iono_pipeline.open_store(store).events == ["early", "storm"]
    same_tables(iono_pipeline.open_store(store), reference)
    assert upkeep.verify(History(store)).problems == []


def test_a_full_disk_gives_a_clear_error_and_a_store_that_resumes(iono, scheduler, local_catalog, reference, tmp_path):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1200k", "tmpfs", tmp_path], capture_output=True).returncode:
        pytest.skip("a small disk cannot be mounted without privileges")
    try:
        call = (
            "run",
            "--event",
            "storm",
            "--catalog",
            local_catalog,
            "--out",
            tmp_path / "store",
            "--scheduler",
            scheduler,
            "--only",
            ",".join(FEW),
        )
        outcome = iono(*call)
        assert (outcome.status, "is full; free some space" in outcome.err) == (1, True)
        subprocess.run(["mount", "-o", "remount,size=100m", tmp_path], check=True)
        outcome = iono(*call)
        assert (outcome.status, "Files: 8 reused" in outcome.err) == (0, True)
        same_tables(iono_pipeline.open_store(tmp_path / "store"), reference)
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)
