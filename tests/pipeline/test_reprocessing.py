import shutil
from functools import partial

import pytest

import iono_pipeline
from iono_pipeline.pipeline.engine.cluster import connect
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.requests import open_catalog, reprocessing
from iono_pipeline.pipeline.requests.dry_run import dry_run
from iono_pipeline.pipeline.run import run_event
from iono_pipeline.store.history import History
from tests.support.storms import FEW, same_tables

INTERVAL = {"station": "BBB1", "start": "2003-10-29T22:30:00", "end": "2003-10-29T22:40:00", "reason": "snow"}


@pytest.fixture
def reprocess(storm_run, scheduler, tmp_path):
    """Gives what the rehearsal foresaw, and the run."""
    history = History(shutil.copytree(storm_run.store.url, tmp_path / "store"))

    def reprocess(**given):
        order = reprocessing.checked_order(given)
        ((event, manifest),) = reprocessing.chosen_events(history, order).items()
        request, objects = (
            reprocessing.changed_request(history, open_catalog(None), event, order),
            history.objects.sizes(),
        )
        foreseen = [step.redone for step in dry_run(history, request, manifest.view, FEW)]
        assert history.objects.sizes() == objects
        with Executor(history.units, partial(connect, None, scheduler), Progress(print)) as executor:
            return foreseen, run_event(history, executor, request, FEW)

    return reprocess


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, [0, 0, 0, 0]), ({"prediction.max_slope_mm_s": 1}, [0, 0, 6, 0]), ({"voting.combine": "mean"}, [0, 6, 6, 2])],
)
def test_a_rehearsal_foresees_what_is_redone(reprocess, settings, expected):
    foreseen, result = reprocess(settings=settings)
    assert foreseen == expected
    assert (result.built.get("truth", 0), bool(result.built)) == (expected[1], any(expected))


def test_an_exclusion_redoes_only_its_own_maps_and_can_be_taken_back(reprocess, storm_run):
    foreseen, result = reprocess(exclude=[INTERVAL])
    assert (foreseen, list(result.store.table("exclusions")["reason"])) == ([0, 0, 1, 1], ["snow"])
    assert result.store.table("bounds")["samples"][0] < storm_run.store.table("bounds")["samples"][0]
    assert reprocess(restore=[INTERVAL])[1].id == storm_run.id


def test_a_part_is_an_event_of_its_own_and_leaves_the_event_and_the_global_product_alone(reprocess, storm_run):
    foreseen, result = reprocess(stations=["bbb1"], days=["2003-10-30"], settings={"prediction.max_slope_mm_s": 1})
    assert (foreseen, result.store.events) == ([0, 0, 1, 1], ["storm", "storm part"])
    whole = storm_run.store.table("truth").query("station == 'BBB1' and time >= '2003-10-30'")
    assert result.store.table("truth", "storm part").equals(whole.reset_index(drop=True))
    same_tables(result.store, storm_run.store)
    again = reprocess(events=["storm part"], settings={"voting.combine": "mean"})[1]
    assert (again.samples, again.store.events) == (result.samples, ["storm", "storm part"])
    same_tables(reprocess()[1].store, storm_run.store)


def test_a_part_never_replaces_a_whole_event(reprocess, run, storm, tmp_path):
    run(storm / "rinex", tmp_path / "store", event="storm part")
    with pytest.raises(iono_pipeline.IonoError, match="would replace the event 'storm part'"):
        reprocess(events=["storm"], stations=["BBB1"])
