"""format-1.tar.xz holds a simulated store as the first release wrote it, and its tables. Never make it again."""

import errno
import os
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import iono_pipeline
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.support.storms import FEW, files


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def assert_tables_unchanged(released, event):
    paths = list(released.glob("tables/*"))
    assert len(paths) == 6
    for path in paths:
        expected = pd.read_parquet(path)
        found = iono_pipeline.open_store(released / "store").table(path.stem, event)
        pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, check_exact=True)


def test_a_store_of_format_1_gives_its_tables(released):
    assert_tables_unchanged(released, None)


def test_a_store_of_format_1_takes_new_runs_and_stays_whole(run, storm, released):
    store = run(files(storm, "BBB1", "BRDC"), released / "store", event="new").store
    assert set(store.table("truth")["station"]) == {"AAA1", "BBB1"}
    upkeep.clean(History(store.url), keep=0, dry_run=False)
    assert upkeep.verify(History(store.url)).problems == []
    assert_tables_unchanged(released, "sample")


def snapshot(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_reading_does_not_migrate_and_migrating_changes_only_the_root(released):
    store = released / "store"
    before = snapshot(store)
    assert_tables_unchanged(released, None)
    assert (History(store).format_version, snapshot(store)) == (1, before)
    History(store).upgrade()
    assert History(store).format_version == 2
    assert [path.name for path, data in snapshot(store).items() if before.get(path) != data] == ["zarr.json"]
    assert_tables_unchanged(released, None)


@pytest.mark.parametrize(("writes", "version"), [(0, 1), (1, 2), (12, 2)])
def test_a_migrating_run_that_is_cut_off_loses_nothing_and_resumes(storm, released, monkeypatch, writes, version):
    """The run is small, so it does all its writing in this process."""
    store, inputs, allowed = released / "store", files(storm, "BBB1", "BRDC"), iter(range(writes))

    def replace_until_the_disk_fills(source, target):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, "full")
        os.rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace_until_the_disk_fills)
        with pytest.raises(iono_pipeline.IonoError, match="is full"):
            iono_pipeline.run(inputs, store, event="new", only=FEW)
    assert History(store).format_version == version
    assert_tables_unchanged(released, None)
    assert iono_pipeline.run(inputs, store, event="new", only=FEW).store.events == ["new", "sample"]
    assert upkeep.verify(History(store)).problems == []
    assert_tables_unchanged(released, "sample")
