"""Tables of some stations and times, and in TECU and UTC."""

import io
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.time import from_datetime64, to_gps_time, to_utc
from iono_pipeline.products.tables import OF_STATIONS, OF_TIMES, TABLES
from iono_pipeline.products.time_scale import is_time
from iono_pipeline.store.units import Units
from tests.release.public_names import browser

START, END = "2003-10-29T23:30:00", "2003-10-30T00:10:00"
AHEAD_IN_2003 = pd.Timedelta(seconds=13)


@pytest.mark.parametrize(
    ("gps", "utc"),
    [
        ("1980-01-06T00:00:00", "1980-01-06T00:00:00"),
        ("2003-10-30T00:00:00", "2003-10-29T23:59:47"),
        ("2017-01-01T00:00:16.500", "2016-12-31T23:59:59.500"),
        ("2017-01-01T00:00:17", "2016-12-31T23:59:59"),  # the leap second
        ("2017-01-01T00:00:18", "2017-01-01T00:00:00"),
        ("2024-01-10T12:00:00", "2024-01-10T11:59:42"),
    ],
)
def test_utc_is_behind_gps_time_by_the_leap_seconds_so_far(gps, utc):
    assert to_utc(np.array([gps], "datetime64[ms]")) == np.datetime64(utc)


def test_utc_comes_back_from_gps_time_on_both_sides_of_every_month():
    months = np.arange("1980-02", "2030-01", dtype="datetime64[M]").astype("datetime64[ms]")
    utc = np.add.outer(months, np.arange(-20, 20) * np.timedelta64(1, "s")).ravel()
    ahead_s = to_gps_time(from_datetime64(utc), "UTC") - from_datetime64(utc)
    assert (to_utc(utc + ahead_s.astype("timedelta64[s]")) == utc).all()


@pytest.mark.parametrize("table", TABLES)
def test_a_table_obeys_a_filter_or_refuses_it(full_run, table):
    store, whole = full_run.store, full_run.store.table(table, "storm")
    if table in OF_STATIONS:
        expected = whole[whole["station"].isin(["AAA1", "CCC1"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(store.table(table, "storm", stations=["ccc1", "AAA1"]), expected)
    else:
        with pytest.raises(UsageError, match=f"{table} table cannot be limited to stations"):
            store.table(table, "storm", stations="AAA1")
    if table in OF_TIMES:
        times = pd.to_datetime(whole["time" if "time" in whole else "day"])
        expected = whole[times.between("2003-10-30", END)].reset_index(drop=True)
        found = store.table(table, "storm", start="2003-10-30", end=END)
        assert (list(found), found.to_csv()) == (list(whole), expected.to_csv())
    else:
        with pytest.raises(UsageError, match=f"{table} table cannot be limited to a day or times"):
            store.table(table, "storm", end=END)


@pytest.mark.parametrize("table", TABLES)
def test_utc_adds_a_twin_of_every_time_or_is_refused(full_run, table):
    whole = full_run.store.table(table, "storm")
    times = [column for column in whole if is_time(column) and column != "day"]
    if not times:
        with pytest.raises(UsageError, match="no column of times"):
            full_run.store.table(table, "storm", utc=True)
        return
    found = full_run.store.table(table, "storm", utc=True)
    assert list(found) == [*whole, *(f"{column}_utc" for column in times)]
    for column in times:
        gps, utc = pd.to_datetime(whole[column]), pd.to_datetime(found[f"{column}_utc"])
        assert list(utc.dropna()) == list(gps.dropna() - AHEAD_IN_2003)


def test_tecu_are_given_for_delays_rates_and_gradients_and_for_no_other_length(full_run):
    for table, column, twin, size in [
        ("truth", "slant_delay_m", "slant_tec_tecu", 0.1624),
        ("truth", "vertical_delay_m", "vertical_tec_tecu", 0.1624),
        ("grid", "delay_m", "vertical_tec_tecu", 0.1624),
        ("bounds", "max_m", "max_tecu", 0.1624),
        ("rates", "max_mm_s", "max_tecu_min", 2.706),
        ("gradients", "max_mm_km", "max_tecu_km", 162.4),
    ]:
        found = full_run.store.table(table, tecu=True)
        assert found[column].count()
        np.testing.assert_allclose(found[twin] * size, found[column], rtol=3e-4)
    with pytest.raises(UsageError, match="cannot be given in TECU"):
        full_run.store.table("position-errors", tecu=True)


def test_only_the_stations_and_days_asked_for_are_read(storm_run):
    with mock.patch.object(Units, "read", autospec=True, side_effect=Units.read) as read:
        storm_run.store.table("truth", stations="BBB1", start="2003-10-30")
    assert [call.args[1].partition("/")[0] for call in read.call_args_list] == ["days", "truth"]


def test_a_table_by_station_gives_the_stations_named(storm_run):
    every = storm_run.store.table("bounds", by="station")
    expected = every[every["stratum"] == "BBB1"].reset_index(drop=True)
    pd.testing.assert_frame_equal(storm_run.store.table("bounds", by="station", stations="BBB1"), expected)


def test_the_command_the_api_and_python_give_the_same_rows(storm_run, iono):
    expected = storm_run.store.table("truth", stations=["AAA1", "BBB1"], start=START, end=END, tecu=True, utc=True)
    assert (expected["time"].min(), expected["time"].max()) == (pd.Timestamp(START), pd.Timestamp(END))
    flags = ["--start", START, "--end", END, "--tecu", "--utc"]
    text = iono("export", storm_run.store.url, "truth", "--station", "aaa1,BBB1", *flags).out
    assert iono("export", storm_run.store.url, "truth", "--station", "BBB1", "--station", "AAA1", *flags).out == text
    query = f"station=AAA1&station=BBB1&start={START}&end={END}&tecu=true&utc=true"
    assert browser(storm_run.store.url).get(f"/api/tables/truth.csv?{query}").text == text
    found = pd.read_csv(io.StringIO(text), parse_dates=["time", "time_utc"])
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.parametrize("table", ["truth", "grid"])
def test_netcdf_says_which_times_are_utc(full_run, iono, tmp_path, table):
    flags = ["--start", START, "--end", END, "--tecu", "--utc", "--out", tmp_path / "table.nc"]
    assert iono("export", full_run.store.url, table, *flags).status == 0
    found = xr.load_dataset(tmp_path / "table.nc")
    assert (found["time"].min(), found["time"].max()) == (np.datetime64(START), np.datetime64(END))
    assert (found["time"] - found["time_utc"] == AHEAD_IN_2003).all()
    assert (found["time"].attrs["time_scale"], found["time_utc"].attrs["time_scale"]) == ("GPS", "UTC")
    assert found["vertical_tec_tecu"].attrs["units"] == "1e16 m-2"


def test_parquet_can_begin_with_a_day_that_has_no_wanted_row(storm_run, iono, tmp_path):
    flags = ["--start", "2003-10-29T23:59:50", "--out", tmp_path / "truth.parquet"]
    assert iono("export", storm_run.store.url, "truth", *flags).status == 0
    assert len(pd.read_parquet(tmp_path / "truth.parquet")) == len(storm_run.store.table("truth", start="2003-10-30"))


def test_a_cube_of_some_stations_and_days_grows_and_never_shrinks(storm_run, iono, scheduler, tmp_path):
    def export(flags):
        where = ["--out", tmp_path / "truth.zarr", "--scheduler", scheduler]
        return iono("export", storm_run.store.url, "truth", *where, *flags.split())

    assert "2 of 2 station-days" in export("--station AAA1,BBB1 --start 2003-10-30").out
    assert list(xr.open_zarr(tmp_path / "truth.zarr")["station"]) == ["AAA1", "BBB1"]
    for narrower in ("--station AAA1,CCC1", "--end 2003-10-30"):
        assert "holds station AAA1,BBB1, start 2003-10-30" in export(narrower).err
    assert "of 4 station-days" in export("--station AAA1,BBB1 --start 2003-10").out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("truth --station AAA1,AAB1", "no supertruth of AAB1; the nearest names are AAA1"),
        ("rates --station NONE", "no supertruth of NONE"),
        ("bounds --by station --station NONE", "no supertruth of NONE"),
        ("truth --station ,", "list of stations is empty"),
        ("quality --start 2010", "the data go from 2003-10-29 to 2003-10-30"),
        ("truth --start 2003-10-30 --end 2003-10-29", "before the start"),
        ("truth --start yesterday", "not a GPS time"),
        ("truth --day 2003-10-30 --end 2003-10-30", "not both"),
        ("grid --day 2010-01-01", "no grid on 2010-01-01"),
        ("grid --utc --out HERE/maps.ionex", "IONEX"),
        ("truth --start 2003-10-29T23:00 --out HERE/truth.zarr", "whole days"),
        ("truth --tecu --out HERE/truth.zarr", "are for tables"),
        ("settings --start 2003", "only to an event"),
    ],
)
def test_a_mistaken_filter_is_an_error_and_writes_nothing(full_run, iono, tmp_path, call, message):
    outcome = iono("export", full_run.store.url, *call.replace("HERE", str(tmp_path)).split())
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in " ".join(outcome.err.split())
