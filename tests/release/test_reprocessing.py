"""An event that a kept release stored can be reprocessed, although its input files have gone."""

from functools import partial

import fsspec
import pandas as pd
import pytest

from iono_pipeline.pipeline.engine.cluster import connect
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.pipeline.requests.reprocessing import Order, changed_request
from iono_pipeline.pipeline.run import run_event
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.release.public_names import EVENT, browser
from tests.support.storms import FEW, files

EARLIER = "as an earlier release read it"


def reprocess(store, scheduler=None, **order):
    """What the flow `reprocess` does for an order from the dashboard.

    Without a scheduler it works in this process, and so sees the memory:// files that a test puts back.
    """
    history = History(store)
    request = changed_request(history, open_catalog(None), EVENT, Order(**order))
    with Executor(history.units, partial(connect, None, scheduler), Progress(print), small=not scheduler) as executor:
        return run_event(history, executor, request, FEW)


def assert_as_from_the_files(result, todays_run):
    assert result.skipped_files == ()
    for name in ("truth", "bounds", "decorrelation"):
        pd.testing.assert_frame_equal(result.store.table(name, EVENT), todays_run.store.table(name, EVENT))


@pytest.fixture
def archive():
    memory = fsspec.filesystem("memory")
    yield lambda name, path: memory.pipe(f"/rinex/{name}", path.read_bytes())
    memory.rm("/rinex", recursive=True)


def test_the_stored_pieces_give_what_the_files_would_and_outlast_a_cleaning(store_copy, scheduler, todays_run):
    result = reprocess(store_copy, scheduler)
    assert_as_from_the_files(result, todays_run)
    assert result.store.table("files")["reason"].str.contains(EARLIER).all()

    upkeep.clean(History(store_copy), keep=0, dry_run=False)
    assert upkeep.verify(History(store_copy)).problems == []
    higher = reprocess(store_copy, scheduler, settings={"geometry.elevation_mask_deg": 20})
    assert 0.5 * result.samples < higher.samples < result.samples
    assert higher.store.table("truth")["elevation_deg"].min() >= 20


def test_dropping_the_caches_keeps_the_pieces_that_are_all_that_is_left_of_a_file(store_copy):
    first = reprocess(store_copy)
    assert upkeep.clean(History(store_copy), keep=0, dry_run=False, caches=True)
    again = reprocess(store_copy)
    assert (again.skipped_files, again.samples, again.built) == ((), first.samples, {})


def test_a_file_that_is_still_there_is_read_again_unless_it_has_been_overwritten(
    store_copy, rinex, storm, archive, todays_run
):
    (same,), (overwritten,) = files(rinex.parent, "BBB1"), files(rinex.parent, "CCC1")
    archive(same.name, same)
    archive(overwritten.name, files(storm, "CCC1")[0])
    result = reprocess(store_copy)
    assert_as_from_the_files(result, todays_run)
    reasons = {row.file.rpartition("/")[2]: row.reason for row in result.store.table("files").itertuples()}
    assert EARLIER not in reasons[same.name]
    assert f"{EARLIER} (it has changed since)" in reasons[overwritten.name]


def test_a_file_whose_pieces_are_lost_too_is_reported_as_failed(store_copy):
    history = History(store_copy)
    for unit in history.standing(EVENT)[1].view.units:
        for document in history.units.attributes([unit])[0].get("documents", ()) if unit.startswith("files/") else ():
            if document["pieces"][0].get("marker") == "EEE1":
                history.units.discard(document["pieces"][0]["unit"])
    result = reprocess(store_copy)
    assert [(one.status, "EEE1" in one.file) for one in result.skipped_files] == [("failed", True)]
    assert set(result.store.table("truth")["station"]) == {"AAA1", "BBB1", "CCC1", "DDD1"}


def test_the_dashboard_checks_an_order_against_it(kept):
    answer = browser(kept / "store").post("/api/reprocess/preview", json={"settings": {"voting.tolerance_m": 0.2}})
    (event,) = answer.raise_for_status().json()
    assert {"name": "Station-days of supertruth", "redone": 5, "total": 5} in event["steps"]
