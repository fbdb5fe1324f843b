"""The forms and the scales of a delay table's times."""

import io

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.time import gps_seconds

NOON = pd.Timestamp("2024-01-10 12:00")
NOON_S = gps_seconds(2024, 1, 10, 12)
LEAP_S = 18


def read(table, scale="auto", parquet=False):
    buffer = io.BytesIO()
    table.to_parquet(buffer) if parquet else table.to_csv(buffer, index=False)
    return next(read_documents(buffer.getvalue(), table_time_scale=scale))


def table_of(station="BELE", **columns):
    return pd.DataFrame(columns).assign(station=station, satellite="G10", slant_delay_m=9.3)


def written(ending, behind_s=0, interval_s=30, start=NOON, **columns):
    times = start + pd.to_timedelta(np.arange(4) * interval_s - behind_s, "s")
    return table_of(time=times.strftime("%Y-%m-%dT%H:%M:%S") + ending, **columns)


def first_s(document):
    assert not document.error
    return document.contents.table["time_s"].iloc[0]


@pytest.mark.parametrize("ending", ["Z", "+00:00", ".000+0000", " UTC"])
@pytest.mark.parametrize("interval_s", [5, 15, 30, 300])
def test_true_utc_is_known_by_its_epochs_and_converted(ending, interval_s):
    document = read(written(ending, LEAP_S, interval_s))
    assert first_s(document) == NOON_S
    assert "read as UTC and converted to GPS time" in document.contents.remarks[0]


@pytest.mark.parametrize("ending", ["Z", "+00:00"])
def test_gps_times_that_are_marked_as_utc_stay_as_they_are(ending):
    document = read(written(ending))
    assert first_s(document) == NOON_S
    assert "read as GPS time" in document.contents.remarks[0]


@pytest.mark.parametrize("behind_s", [0, LEAP_S])
@pytest.mark.parametrize("zone", ["UTC", "America/Belem"])
def test_a_typed_zone_is_settled_in_the_same_way(behind_s, zone):
    table = written("Z", behind_s)
    table["time"] = pd.to_datetime(table["time"]).dt.tz_convert(zone)
    assert first_s(read(table, parquet=True)) == NOON_S


def test_the_leap_seconds_are_those_of_the_date():
    start = pd.Timestamp("2003-10-30 21:00")
    assert first_s(read(written("+00:00", 13, start=start))) == gps_seconds(2003, 10, 30, 21)


@pytest.mark.parametrize(
    "table",
    [written("+00:00", interval_s=1), written("+00:00", behind_s=7), written(" UTC")],
    ids=["1 s", "off the grid", "UTC on the grid"],
)
def test_a_scale_that_cannot_be_settled_is_asked_for(table):
    assert "set reading.table_time_scale to utc or gps" in read(table).error
    assert first_s(read(table, "utc")) - first_s(read(table, "gps")) == LEAP_S


def test_stations_that_disagree_on_the_scale_are_refused():
    table = pd.concat([written("Z"), written("Z", LEAP_S, station="DGAR")])
    assert "split the table" in read(table).error


def test_where_the_epochs_tell_nothing_the_writer_or_the_mark_does():
    pygnss = dict.fromkeys(("rx_lat", "rx_lon", "C1_code", "C2_code"), 1)
    assert first_s(read(written("+00:00", LEAP_S, 1, **pygnss))) == NOON_S
    assert first_s(read(written(" UTC", LEAP_S, 1))) == NOON_S
    assert first_s(read(written("Z", 0, 1))) == NOON_S


def test_unmarked_times_are_gps_time_with_a_warning_if_they_look_like_utc():
    document = read(written("", LEAP_S))
    assert first_s(document) == NOON_S - LEAP_S
    assert "reading.table_time_scale" in document.contents.remarks[0]
    assert first_s(read(written("", LEAP_S), "utc")) == NOON_S
    assert first_s(read(written(" GPS"), "utc")) == NOON_S
    assert read(written("")).contents.remarks == ()


def test_an_exported_table_is_in_gps_time_whatever_its_epochs():
    own = {"votes": 1, "bias_sigma_m": 0.1, "divergence_m": 9.3}
    assert first_s(read(written("Z", LEAP_S, **own))) == NOON_S - LEAP_S


@pytest.mark.parametrize("ending", ["+02:00", "-0300", "+01", " CET", " UTC+1", " TAI"])
def test_other_zones_are_refused(ending):
    assert "has a time zone" in read(written(ending)).error


STEPS_S = np.array([0, 30, 60, 90])
DAYS = 0.5 + STEPS_S / 86400
UNIX_S = 1704888000 + STEPS_S


@pytest.mark.parametrize("parquet", [False, True])
@pytest.mark.parametrize(
    "columns",
    [
        {"time": np.round(60319 + DAYS, 6)},
        {"time": np.round(45301 + DAYS, 8)},
        {"time": np.round(2460319.5 + DAYS, 5)},
        {"MJD": 60319 + DAYS - LEAP_S / 86400},
        {"unix_time": UNIX_S - LEAP_S},
        {"timestamp": UNIX_S * 1000},
        {"gps_seconds": NOON_S + STEPS_S},
        {"gps_time": NOON_S + STEPS_S},
        {"time": [20240110120000, 20240110120030, 20240110120100, 20240110120130]},
        {"gps_week": 2296, "tow": 302400 + STEPS_S},
        {"year": 2024, "doy": np.round(10 + DAYS, 6)},
        {"year": 2024, "doy": 10, "sod": 43200 + STEPS_S},
        {"year": 2024, "doy": 10, "hour": np.round(24 * DAYS, 4)},
        {"year": 2024, "month": 1, "day": 10, "hour": 12, "min": STEPS_S // 60, "sec": STEPS_S % 60},
    ],
    ids=" ".join,
)
def test_times_as_numbers_give_the_same_epochs(columns, parquet):
    document = read(table_of(**columns), parquet=parquet)
    assert not document.error
    assert list(document.contents.table["time_s"]) == list(NOON_S + STEPS_S)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": NOON_S + STEPS_S}, "may hold GPS seconds or Unix seconds; name it gps_seconds or unix_time"),
        ({"time": 10 + DAYS}, "is a number that gives no date"),
        ({"time": 43200 + STEPS_S * 1000}, "is a number that gives no date"),
        ({"time": np.round(60319 + DAYS, 4)}, "too few decimals"),
        ({"week": 248, "tow": STEPS_S}, "week rollover"),
        ({"year": 2024, "month": 2, "day": 30, "sod": STEPS_S}, "is not a day of its month"),
    ],
)
def test_numbers_that_give_no_one_time_are_refused(columns, cause):
    assert cause in read(table_of(**columns)).error


def test_seconds_of_the_day_are_not_taken_for_a_spreadsheets_days():
    assert "no fraction of a day" in read(table_of(time=43200 + STEPS_S)).error
