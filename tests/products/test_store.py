import io

import dask.array
import pandas as pd
import pytest
import xarray as xr

import iono_pipeline
from iono_pipeline.products.export import write_csv, write_table
from iono_pipeline.products.tables import TABLES
from tests.support.storms import files

FIRST_COLUMNS = {
    "truth": "time station satellite arc elevation_deg azimuth_deg ipp_lat_deg ipp_lon_deg slant_delay_m "
    "vertical_delay_m sigma_m votes",
    "bounds": "model horizon_s samples p95_m p99_9_m p99_999_m max_m",
    "decorrelation": "pairs distance_from_km distance_to_km samples p68_m p95_m p99_m p99_9_m max_m",
    "decorrelation-fit": "pairs intercept_m slope_m_per_1000km",
    "rates": "station samples mean_mm_s p95_mm_s p99_9_mm_s p99_999_mm_s max_mm_s",
    "worst": "model horizon_s rank error_m station satellite time source",
    "files": "file kind status reason",
    "biases": "day kind id signals bias_ns sigma_ns source",
}


@pytest.mark.parametrize("table", FIRST_COLUMNS)
def test_tables_start_with_their_promised_columns(full_run, table):
    assert " ".join(full_run.store.table(table).columns).startswith(FIRST_COLUMNS[table] + " ")


@pytest.mark.parametrize("table", TABLES)
def test_every_table_survives_every_format_and_says_that_it_is_simulated(full_run, tmp_path, table):
    frame = full_run.store.table(table, "storm")
    readers = {"csv": pd.read_csv, "parquet": pd.read_parquet, "nc": lambda path: xr.load_dataset(path).to_dataframe()}
    numeric = list(frame.select_dtypes("number"))
    for suffix, read in readers.items():
        write_table(iter([frame[:5], frame[5:]]), path := tmp_path / f"table.{suffix}")
        back = read(path).reset_index(drop=True)
        assert (list(back), back["simulated"].all()) == (list(frame), True)
        pd.testing.assert_frame_equal(back[numeric].astype(float), frame[numeric].astype(float), rtol=1e-14)


def test_text_from_files_stays_text_in_a_spreadsheet():
    write_csv(iter([pd.DataFrame({"file": ["=cmd()", "a,b"], "value": [-1.5, 2]})]), text := io.BytesIO())
    assert pd.read_csv(io.BytesIO(text.getvalue())).values.tolist() == [["'=cmd()", -1.5], ["a,b", 2]]


def test_truth_is_lazy_and_equals_the_table(storm_run):
    truth = storm_run.store.truth(station="bbb1")
    assert isinstance(truth["slant_delay_m"].data, dask.array.Array)
    expected = storm_run.store.table("truth").query("station == 'BBB1'")
    assert (truth["slant_delay_m"].values == expected["slant_delay_m"]).all()
    assert (truth["satellite"].values == expected["satellite"]).all()
    assert truth["slant_delay_m"].attrs["units"] == "m"


def test_code_delay_and_divergence_follow_the_carrier_without_being_it(storm_run):
    truth = storm_run.store.table("truth").query("station != 'AAA1' and elevation_deg > 30")
    for witness, noise_m in (("code_delay_m", 0.4), ("divergence_m", 0.1)):
        assert noise_m / 2 < (truth[witness] - truth["slant_delay_m"]).std() < 2 * noise_m


def test_the_public_readers_return_tables(storm):
    observations = iono_pipeline.read_observations(files(storm, "AAA1")[0])
    assert list(observations) == ["time", "satellite", "C1W", "L1C", "L1C_lli", "C2W", "L2W", "L2W_lli"]
    assert observations["time"][0] == pd.Timestamp("2003-10-29 22:00")
    assert len(iono_pipeline.read_navigation(files(storm, "BRDC")[0])) == 13 * 30
    with pytest.raises(iono_pipeline.IonoError, match=r"BRDC.*navigation data, not observations"):
        iono_pipeline.read_observations(files(storm, "BRDC")[0])
