"""What went wrong in one run must neither spoil its other results nor outlast it. These runs stay in this process."""

import shutil
from dataclasses import replace

import pandas as pd
import pyarrow.parquet
import pytest

import iono_pipeline
from iono_pipeline.catalog.sources import Source
from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.pipeline.requests.reprocessing import Order, changed_request
from iono_pipeline.pipeline.run import run_event
from iono_pipeline.pipeline.stages import maps, midnights, receivers
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.support.cubes import write_delays
from tests.support.storms import FEW, files


@pytest.fixture
def inputs(storm, tmp_path):
    """Two receivers of one station, on both sides of a midnight."""
    (tmp_path / "inputs").mkdir()
    return [shutil.copy(path, tmp_path / "inputs") for path in files(storm, "BBB1", "BBB2", "BRDC")]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def run(inputs, store, only=FEW, **options):
    return iono_pipeline.run(inputs, store, event="storm", only=only, **options)


def in_process(history):
    return Executor(history.units, lambda: pytest.fail("it started a cluster"), Progress(print), small=True)


def out_of_memory(*_):
    raise MemoryError


@pytest.mark.parametrize("spoil", [lambda data: data[: len(data) // 2], lambda _: b"<html>Down for a while</html>"])
def test_a_download_that_came_short_is_fetched_again(inputs, store, monkeypatch, spoil):
    read = Source.read
    with monkeypatch.context() as patch:
        patch.setattr(Source, "read", lambda source: spoil(read(source)) if source.url == inputs[0] else read(source))
        (lost,) = run(inputs, store).skipped_files
    again = run(inputs, store)
    assert (again.skipped_files, again.built["files"]) == ((), 1)
    assert lost.status == "failed"
    assert "bytes arrived" in lost.reason


def test_a_parquet_file_for_which_memory_ran_out_is_read_again(store, tmp_path, monkeypatch):
    def read(_):
        raise pyarrow.ArrowMemoryError("malloc of size 64 failed")

    write_delays(tmp_path / "text", "AMC2", "2003-10-30 17:00")
    pd.read_csv(next((tmp_path / "text").iterdir())).to_parquet(table := tmp_path / "delays.parquet")
    with monkeypatch.context() as patch:
        patch.setattr(pyarrow.parquet.ParquetFile, "read", read)
        (lost,) = run(table, store, ["truth"]).skipped_files
    assert (lost.status, "damaged" in lost.reason) == ("failed", False)
    assert run(table, store, ["truth"]).skipped_files == ()


def test_a_changed_file_never_takes_the_place_of_the_one_whose_pieces_were_dropped(inputs, store, storm):
    def reprocess():
        request = changed_request(history, open_catalog(None), "storm", Order(settings={"voting.combine": "mean"}))
        with in_process(history) as executor:
            return run_event(history, executor, request, FEW)

    first, history = run(inputs, store), History(store)
    checksums = list(first.store.table("files")["sha256"])
    upkeep.clean(history, keep=0, dry_run=False, caches=True)
    shutil.copy(files(storm, "CCC1")[0], inputs[0])
    for _ in range(2):
        with pytest.raises(IonoError, match="it has changed since; put it back"):
            reprocess()
    shutil.copy(files(storm, "BBB1")[0], inputs[0])
    assert list(reprocess().store.table("files")["sha256"]) == checksums


def test_arcs_that_could_not_be_joined_at_midnight_are_told_of_and_joined_by_the_next_run(inputs, store, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(midnights, "CROSSINGS", replace(midnights.CROSSINGS, build=out_of_memory))
        first = run(inputs, store)
    assert [record.status for record in first.skipped_files] == ["partial"] * 4
    assert "end at midnight" in first.skipped_files[0].reason
    arcs, again = first.store.table("truth")["arc"].nunique(), run(inputs, store)
    assert again.skipped_files == ()
    assert again.store.table("truth")["arc"].nunique() < arcs


def test_joins_are_not_applied_to_other_arcs_than_those_they_were_found_for(inputs, store, storm, monkeypatch):
    """The first day's crossings come from its summary, and then one of its receivers fails to be made again."""

    def failing_once(units, day, pieces, *others):
        if not failed:
            failed.append(pieces)
            raise MemoryError
        return process(units, day, pieces, *others)

    failed, process = [], receivers.RECEIVERS.build
    whole, history = run(inputs, store), History(store)
    truth = whole.store.table("truth")
    upkeep.clean(history, keep=0, dry_run=False, caches=True)
    history.units.discard(min(history.head().everything.days.items())[1])
    with monkeypatch.context() as patch:
        patch.setattr(receivers, "RECEIVERS", replace(receivers.RECEIVERS, build=failing_once))
        spoiled = run(inputs, store)
    kept = spoiled.store.table("truth").merge(truth, on=["time", "satellite"])
    assert (kept["slant_delay_m_x"] - kept["slant_delay_m_y"]).abs().max() == 0
    assert any("across midnight" in record.reason for record in spoiled.skipped_files)
    assert run(inputs, store).id == whole.id


def test_a_damaged_product_that_is_not_asked_for_stops_no_run(inputs, store):
    run(inputs, store)
    history = History(store)
    history.units.discard(history.head().everything.products["decorrelation"])
    run(inputs, store, only=["prediction"])
    for view in (history.head().everything, history.standing("storm")[1].view):
        assert list(view.products) == ["prediction"]
        assert "--only decorrelation" in view.skipped["decorrelation"]


def test_two_mappings_of_one_day_do_not_delete_each_others_slices(storm, tmp_path, monkeypatch):
    """A run that goes round after finding damage may still have the first round's threads at work."""

    def build_all(executor, works):
        build(executor, works)
        if works and works[0].stage.name == "scratch" and mappings:
            make_maps(executor, mappings.pop())

    def noted(executor, planned):
        mappings.append(planned)
        make_maps(executor, planned)

    inputs = files(storm, "BBB1", "CCC1", "BRDC")
    mappings, build, make_maps = [], Executor.build_all, maps.make_maps
    monkeypatch.setattr(maps, "_STATIONS_PER_BLOCK", 1)
    monkeypatch.setattr(Executor, "build_all", build_all)
    monkeypatch.setattr("iono_pipeline.pipeline.stages.merges.make_maps", noted)
    monkeypatch.setattr("iono_pipeline.store.units.DamagedUnitError.__init__", lambda *told: pytest.fail(told[-1]))
    assert run(inputs, tmp_path).built["scratch"] == 4
    assert not list(tmp_path.glob("scratch/*"))
