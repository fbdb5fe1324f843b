"""Files to a table of delays in one call."""

import os
import subprocess
import sys
from importlib.metadata import version

import fsspec
import numpy as np
import pandas as pd
import pytest

import iono_pipeline
from benchmarks.real_data import ROOT
from iono_pipeline import IonoError, IonoWarning, compute_delays
from iono_pipeline.store import memory
from tests.support.cubes import write_delays
from tests.support.storms import files

pytestmark = pytest.mark.filterwarnings("ignore::iono_pipeline.IonoWarning")
ADDED = ["slant_tec_tecu", "vertical_tec_tecu", "time_utc"]


def assert_is_the_stored_truth(delays, store):
    pd.testing.assert_frame_equal(delays.drop(columns=ADDED), store.table("truth"), check_exact=True)


@pytest.mark.parametrize("held_bytes", [memory.MOST_HELD_BYTES, 500_000, 0])
def test_voted_stations_across_a_midnight_equal_the_stored_truth(storm, storm_run, monkeypatch, held_bytes):
    monkeypatch.setattr(memory, "MOST_HELD_BYTES", held_bytes)
    assert_is_the_stored_truth(compute_delays(storm / "rinex"), storm_run.store)


def test_it_adds_tec_and_utc(storm):
    delays = compute_delays(files(storm, "BBB1", "BRDC"))
    assert list(delays)[-3:] == ADDED
    tecu_per_m = 1575.42e6**2 / 40.3e16
    np.testing.assert_allclose(delays["slant_tec_tecu"], delays["slant_delay_m"] * tecu_per_m, rtol=1e-5)
    np.testing.assert_allclose(delays["vertical_tec_tecu"], delays["vertical_delay_m"] * tecu_per_m, rtol=1e-5)
    assert set(delays["time"] - delays["time_utc"]) == {pd.Timedelta(seconds=13)}


def test_settings_are_a_mapping_or_a_model(storm):
    inputs, changes = files(storm, "BBB1", "BRDC"), {"geometry.elevation_mask_deg": 30}
    high = compute_delays(inputs, changes)
    assert 30 <= high["elevation_deg"].min() < 31
    assert high.equals(compute_delays(inputs, iono_pipeline.Settings().changed(changes)))
    with pytest.raises(IonoError, match="elevation_mask"):
        compute_delays(inputs, {"geometry.elevation_mask": 30})


def test_overlapping_files_are_chosen_between_as_in_a_run(run, tmp_path):
    for level_m in range(3, 9):
        write_delays(tmp_path / f"{level_m}", "AMC2", "2003-10-30 18:00", level_m=level_m)
    assert_is_the_stored_truth(compute_delays(tmp_path), run(tmp_path, only=["truth"]).store)


def test_its_table_can_be_read_again_as_input(storm, tmp_path):
    delays = compute_delays(files(storm, "BBB1", "BRDC"))
    delays.to_parquet(tmp_path / "delays.parquet")
    columns = ["time", "station", "satellite", "slant_delay_m", "time_utc"]
    pd.testing.assert_frame_equal(compute_delays(tmp_path)[columns], delays[columns])


def test_warnings_name_lost_files_and_bad_receivers(storm, tmp_path):
    (tmp_path / "login.rnx").write_text("<html>")
    with pytest.warns(IonoWarning) as caught:
        compute_delays([*files(storm, "AAA", "BRDC"), tmp_path / "login.rnx"])
    lost, cautions = (str(warning.message) for warning in caught)
    assert "login.rnx: it is a web page" in lost
    assert "AAA3" in cautions
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["BBB1"], r"BBB1.*no orbits for 2003-10-29"),
        (["BRDC"], "none of the files holds observations"),
        ([], "give at least one file"),
    ],
)
def test_no_samples_is_an_error_that_says_why(storm, names, message):
    before = dict(fsspec.filesystem("memory").store)
    with pytest.raises(IonoError, match=message):
        compute_delays(files(storm, *names) if names else [])
    assert fsspec.filesystem("memory").store == before


def test_a_script_without_a_main_guard_takes_many_files_and_starts_and_writes_nothing(tmp_path):
    write_delays(tmp_path / "inputs", "AMC2", "2003-10-30")
    for number in range(210):  # more than a run would read without workers
        (tmp_path / "inputs" / f"{number}.txt").write_text("notes")
    (tmp_path / "script.py").write_text(
        "import multiprocessing, sys, iono_pipeline\n"
        "delays = iono_pipeline.compute_delays('inputs')\n"
        "print(len(delays), multiprocessing.active_children(), {'distributed', 'prefect'} & set(sys.modules))\n"
    )
    (tmp_path / "temporary").mkdir()
    before = sorted(tmp_path.rglob("*"))
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(tmp_path / "temporary")}
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment, text=True)
    assert (printed, sorted(tmp_path.rglob("*"))) == ("80 [] set()\n", before)


def test_the_version_is_that_of_the_installed_package():
    assert iono_pipeline.__version__ == version("iono-pipeline")
