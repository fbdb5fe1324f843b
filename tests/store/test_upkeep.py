import shutil
import threading
from pathlib import Path

import pytest

import iono_pipeline
from iono_pipeline.store.history import History
from iono_pipeline.store.leases import CLEAN, lease, run_lease
from tests.support.storms import same_tables


@pytest.fixture
def store(storm_run, tmp_path):
    return Path(shutil.copytree(storm_run.store.url, tmp_path / "store"))


def contents(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-2] + b"x\n")], ids=["missing", "altered"]
)
def test_verify_finds_any_harm_and_the_next_run_rebuilds_it(iono, run, storm, storm_run, store, harm):
    assert iono("verify", store).status == 0
    patterns = ["*/*/zarr.json", "*/*/*/zarr.json", "*/*/*/c.0", "*/zarr.json", "runs/*", "report.html"]
    for wave in (patterns, ["commits/*"]):
        victims = {
            path.relative_to(store).parts[0] + pattern: path for pattern in wave for path in sorted(store.glob(pattern))
        }
        for path in victims.values():
            harm(path)
        outcome = iono("verify", store)
        assert outcome.status == 1
        assert outcome.out
        run(storm / "rinex", store, event="storm")
        assert iono("verify", store).status == 0
    same_tables(iono_pipeline.open_store(store), storm_run.store)


def test_verify_names_an_altered_chunk_and_its_event(iono, store):
    (chunk := next(store.glob("truth/*/sigma_m/c.0"))).write_bytes(b"other")
    outcome = iono("verify", store)
    assert (outcome.out, outcome.err.endswith("run again: storm\n")) == (f"{chunk} is altered\n", True)


def test_clean_removes_only_what_no_kept_run_refers_to(iono, run, storm, store):
    changed = run(storm / "rinex", store, event="storm", settings={"voting.combine": "mean"})
    (store / "notes.txt").write_text("mine")
    needed = contents(store)
    (orphan := store / "truth" / ("0" * 32) / "time").mkdir(parents=True)
    (orphan / "c.0").write_text("left by a killed run")
    assert "Would remove 1 objects" in iono("clean", store, "--dry-run").out
    assert orphan.exists()
    iono("clean", store)
    assert contents(store) == needed
    assert "replaced" in iono("status", store).out
    iono("clean", store, "--keep", 0)
    assert (len(list(store.glob("truth/*/time"))), len(list(store.glob("runs/*"))), (store / "notes.txt").exists()) == (
        6,
        1,
        True,
    )
    assert iono("verify", store).status == 0
    assert run(storm / "rinex", store, event="storm", settings={"voting.combine": "mean"}).built == {}
    assert changed.store.table("bounds")["samples"].all()


def test_clean_and_runs_keep_out_of_each_others_way(iono, store):
    objects, order = History(store).objects, []
    with run_lease(objects, print):
        assert "nothing is removed" in iono("clean", store, "--keep", 0).out
    waiting = threading.Event()

    def start_run():
        with run_lease(objects, lambda _: waiting.set()):
            order.append("run")

    with lease(objects, CLEAN):
        (thread := threading.Thread(target=start_run)).start()
        assert waiting.wait(30)
        order.append("clean")
    thread.join()
    assert order == ["clean", "run"]


def test_status_shows_events_coverage_and_bad_receivers(iono, store):
    out = iono("status", store).out
    for part in ("storm: 3 stations, 6 station-days", "SIMULATED", "AAA3 is a bad receiver", "latest    storm"):
        assert part in out
