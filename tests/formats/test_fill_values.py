import numpy as np
import pandas as pd
import pytest

from tests.support.storms import parsed

FILLS = [-99, 99, 99.9, -99.9, 99.99, -99.99, 999, -999.9, 9999.99, -99999, -32768, 9.97e36, 0, -1]


def read(**columns):
    table = pd.DataFrame(columns)
    times = pd.date_range("2024-01-10 12:00", periods=len(table), freq="30s")
    return parsed(pd.DataFrame({"time": times, "station": "BELE", "prn": 10} | columns).to_csv(index=False).encode())


def ramp(start, step, count=30):
    return np.round(start + step * np.arange(count), 2)


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("rows", [[0], [12], [29], [10, 11, 12, 13]], ids=str)
def test_a_fill_value_is_missing_wherever_it_stands(fill, rows):
    tecu = ramp(91.23, 0.07)
    tecu[rows] = fill
    file = read(stec_tecu=tecu)
    assert file.table["slant_delay_m"].to_numpy() == pytest.approx(np.delete(tecu, rows) * 0.162372)
    assert file.problems == (f"{len(rows)} rows without a slant delay left out",)
    assert file.remarks[0].startswith(f"fill values in column stec_tecu taken as missing: {len(rows)} (")


@pytest.mark.parametrize("value", [99, 99.9, 99.99, -99, 999, 0, -1])
@pytest.mark.parametrize("step", [0.01, -0.13, 16.07])
@pytest.mark.parametrize("row", [0, 12, 29])
def test_the_same_number_is_kept_where_its_track_leads_to_it(value, step, row):
    assert len(read(stec_tecu=ramp(value - row * step, step)).table) == 30


def test_a_real_value_is_kept_beside_a_fill_of_the_same_number():
    tecu = ramp(99 - 5 * 1.13, 1.13)
    tecu[25] = 99
    assert list(read(stec_tecu=tecu).table.index) == [*range(25), *range(26, 30)]


def test_the_edge_of_a_front_is_kept():
    assert len(read(stec_tecu=[*ramp(60.11, 0.03, 10), 99.0, *ramp(120.11, 0.03, 10)]).table) == 21


def test_a_satellite_with_nothing_but_fills_is_missing():
    file = read(stec_tecu=[*ramp(91.23, 0.57, 20), *[99.9] * 10], prn=[10] * 20 + [12] * 10)
    assert set(file.table["satellite"]) == {10}


def test_angles_lose_their_fills_and_keep_a_real_99():
    elevation, azimuth = ramp(40, 0.2), ramp(140, 0.2)
    elevation[3], azimuth[4] = -99, -99
    table = read(stec_tecu=ramp(50.01, 0.1), el=elevation, az=azimuth, ipp_lon=ramp(-99.1, 0.02)).table
    assert table.isna().sum()[["elevation_deg", "azimuth_deg", "ipp_lon_deg"]].tolist() == [1, 1, 0]


def test_no_value_of_a_rough_track_is_lost():
    rng = np.random.default_rng(0)
    tecu = np.round(99 + 2 * np.sin(np.arange(2000) / 50) + rng.normal(0, 0.3, 2000), 1)
    assert np.isin(tecu, [99, 99.9]).sum() > 30
    assert len(read(stec_tecu=tecu).table) == 2000
