"""format-1.tar.xz holds a simulated store as the first release wrote it, and its tables. Never make it again."""

import tarfile
from pathlib import Path

import pandas as pd
import pytest

import iono_pipeline
from iono_pipeline.store import upkeep
from iono_pipeline.store.history import History
from tests.support.storms import files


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
