import shutil

import pandas as pd

from iono_pipeline.products.cautions import cautions, other_settings
from iono_pipeline.products.selection import Selection
from iono_pipeline.simulation.scenario import TRUE_DELAYS
from iono_pipeline.store.history import History
from tests.support.storms import files

ZSTD_MARK = b"\x28\xb5\x2f\xfd"  # begins every compressed chunk
STRICT = {"prediction.max_slope_mm_s": 0.3}


def test_a_kept_product_follows_the_settings_of_the_analysis_that_it_uses(run, storm, tmp_path):
    inputs = files(storm, "BBB1", "BRDC")
    loose = run(inputs, tmp_path, only=["prediction", "worst"]).store.table("bounds")
    store = run(inputs, tmp_path, only=["prediction"], settings=STRICT).store
    largest_m = store.table("worst").query("rank == 1")["error_m"].tolist()
    assert largest_m == store.table("bounds")["max_m"].tolist() != loose["max_m"].tolist()


def test_the_global_product_says_when_its_settings_are_not_those_of_an_event(run, storm, storm_run, tmp_path):
    store = shutil.copytree(storm_run.store.url, tmp_path / "store")
    run(files(storm, "BBB1", "BRDC"), store, event="strict", settings=STRICT)
    history = History(store)
    assert other_settings(Selection.of_event(history, history.head(), None)) == [
        "the analysis 'prediction' was run with prediction.max_slope_mm_s = 0.3, where storm has 3.0"
    ]


def test_a_damaged_day_of_another_event_and_its_lost_map_are_rebuilt_from_supertruth(run, storm, storm_run, tmp_path):
    history = History(shutil.copytree(storm_run.store.url, tmp_path / "store"))
    day = min(storm_run.store.product("prediction").attrs["days"].values())
    history.units.discard(lost := history.units.read(day, ()).attributes["parts"]["AAA1"])
    pack = tmp_path / "store" / f"{day}.pack"
    pack.write_bytes(pack.read_bytes().replace(ZSTD_MARK, b"harm"))
    table = pd.read_parquet(storm / TRUE_DELAYS).query("station == 'BBB1'")
    table.assign(time=table["time"] + pd.Timedelta(days=9)).to_parquet(tmp_path / "later.parquet")
    assert run(tmp_path / "later.parquet", history.url).store.table("bounds")["resampled"][0] == 2
    history.units.check(lost)


def test_a_station_that_samples_between_the_epochs_is_interpolated_and_its_arc_ends_are_counted(run, storm, tmp_path):
    table = pd.read_parquet(storm / TRUE_DELAYS).query("elevation_deg >= 5 and time < '2003-10-29 23:00'")
    late = table["station"] == "BBB1"
    table.assign(time=table["time"] + late.astype(int) * pd.Timedelta(seconds=15)).to_parquet(
        tmp_path / "delays.parquet"
    )
    tallies = run(tmp_path).store.product("decorrelation").attrs["tallies"]
    arcs = table["satellite"][late].nunique()
    assert (tallies["samples_of_stations_between_the_epochs"], tallies["samples_used"]) == (arcs, len(table) - arcs)


def test_the_summary_names_a_station_that_an_analysis_left_out(run, storm, tmp_path):
    table = pd.read_parquet(storm / TRUE_DELAYS).query("elevation_deg >= 5 and time < '2003-10-29 23:00'")
    table.assign(sigma_m=(table["station"] == "BBB1") + 0.1).to_parquet(tmp_path / "delays.parquet")
    history = History(run(tmp_path).store.url)
    assert [line for line in cautions(Selection.of_event(history, history.head(), None)) if "left out" in line] == [
        "left out of decorrelation: BBB1 (its levels are less certain than max_sigma_m)"
    ]
