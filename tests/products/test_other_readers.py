"""Exports as other people's programs read them."""

import io

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr

from iono_pipeline.formats.ionex_writing import ionex_text
from iono_pipeline.gnss.signals import METRES_PER_TECU
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.products.tables import TABLES

AXES = ("time", "latitude_deg", "longitude_deg")
HALF_A_COUNT_M = 0.05 * METRES_PER_TECU + 1e-5


def read_with_rtklib(path):
    """The delays and their RMS in metres, with rising latitudes and longitudes from 0 to 360. Missing ones are 0."""
    rtklib = pytest.importorskip("pyrtklib", reason="RTKLIB's binding is not built for this platform")
    navigation, maps = rtklib.nav_t(), []
    rtklib.readtec(str(path), navigation, 1)
    assert navigation.nt, "RTKLIB read no map"
    for tec in (navigation.tec[place] for place in range(navigation.nt)):
        rows, columns = tec.ndata[0], tec.ndata[1]
        axes = {
            "time": pd.Timestamp(tec.time.time, unit="s"),
            "latitude_deg": tec.lats[0] + tec.lats[2] * np.arange(rows),
            "longitude_deg": (tec.lons[0] + tec.lons[2] * np.arange(columns)) % 360,
        }
        values = {
            name: (AXES[1:], METRES_PER_TECU * np.reshape([tecu[i] for i in range(rows * columns)], (columns, rows)).T)
            for name, tecu in (("delay_m", tec.data), ("sigma_m", tec.rms))
        }
        maps.append(xr.Dataset(values, axes))
    return xr.concat(maps, "time")


def assert_read_whole(found_m, written_m):
    written_m = written_m.assign_coords(longitude_deg=written_m["longitude_deg"] % 360)
    assert list(found_m["time"].values) == list(written_m["time"].values)
    np.testing.assert_allclose(
        found_m.sel({axis: written_m[axis].values for axis in AXES}), written_m.fillna(0), atol=HALF_A_COUNT_M
    )
    assert int((found_m != 0).sum()) == int((abs(written_m) > HALF_A_COUNT_M).sum())


@pytest.mark.parametrize(
    ("south", "north", "west", "east"),
    [
        pytest.param(25, 50, -125, -70, id="CONUS"),
        pytest.param(35, 60, -10, 20, id="across Greenwich"),
        pytest.param(-30, 5, -75, -35, id="across the equator"),
        pytest.param(-45, -10, 110, 155, id="Australia"),
        pytest.param(-25, -10, 170, 190, id="across the date line"),
        pytest.param(0, 15, -20, 0, id="from the equator, to Greenwich"),
        pytest.param(-15, 0, 0, 20, id="to the equator, from Greenwich"),
        pytest.param(-85, 85, -180, 175, id="the world"),
        pytest.param(40, 40, -100, -100, id="one point"),
        pytest.param(0, 0, 0, 0, id="one point at zero"),
    ],
)
def test_rtklib_reads_every_value_of_every_ionex_map(tmp_path, south, north, west, east):
    time_s = 751_500_000 + 300.0 * np.array([0, 1, 2, 400])
    axes = {"time": time_s, AXES[1]: np.arange(south, north + 1, 5.0), AXES[2]: np.arange(west, east + 1, 5.0)}
    values_m = np.random.default_rng(0).uniform(1, 60, [len(axis) for axis in axes.values()])
    values_m[1], values_m[2, 0, 0] = np.nan, np.nan
    delay_m = xr.DataArray(values_m, axes)
    (path := tmp_path / "maps.ionex").write_bytes(ionex_text(delay_m, delay_m / 4, 5, 350, ["A comment."]))
    found, delay_m = read_with_rtklib(path), delay_m.assign_coords(time=to_datetime64(time_s))
    assert_read_whole(found["delay_m"], delay_m)
    assert_read_whole(found["sigma_m"], delay_m / 4)


def test_rtklib_reads_the_exported_grid(iono, full_run, tmp_path):
    for name in ("day.nc", "day.ionex"):
        iono("export", full_run.store.url, "grid", "--estimator", "spline", "--out", tmp_path / name)
    delay_m = xr.load_dataset(tmp_path / "day.nc")["delay_m"].sel(estimator="spline")
    assert_read_whole(read_with_rtklib(tmp_path / "day.ionex")["delay_m"], delay_m)
    assert "Times are GPS time." in (tmp_path / "day.ionex").read_text()


@pytest.mark.parametrize("table", [table for table in TABLES if table != "truth"])
def test_a_csv_table_with_any_time_in_it_says_that_it_is_gps_time(iono, full_run, table):
    text = iono("export", full_run.store.url, table, "--event", "storm").out
    found = pd.read_csv(io.StringIO(text))
    has_times = found.astype(str).apply(lambda column: column.str.contains(r"2003-10-\d\d")).any(axis=None)
    assert "simulated" in found
    assert not has_times or set(found["time_scale"]) == {"GPS"}


def test_parquet_and_strata_say_that_their_times_are_gps_time(iono, storm_run, tmp_path):
    iono("export", storm_run.store.url, "truth", "--station", "AAA1", "--out", tmp_path / "truth.parquet")
    truth = pyarrow.parquet.read_table(tmp_path / "truth.parquet")
    assert (truth.schema.metadata[b"time_scale"], truth["time_scale"].unique().to_pylist()) == (b"GPS", ["GPS"])
    assert list(storm_run.store.table("bounds", by="station"))[-3:] == ["time_scale", "simulated", "stratum"]


@pytest.mark.parametrize("table", ["truth", "grid", "bounds", "monitoring", "quality"])
def test_netcdf_follows_cf(iono, full_run, tmp_path, table):
    assert iono("export", full_run.store.url, table, "--out", tmp_path / "table.nc").status == 0
    stored = xr.load_dataset(tmp_path / "table.nc", decode_cf=False)
    assert (stored.attrs["Conventions"], stored.attrs["time_scale"]) == ("CF-1.11", "GPS")
    assert "SIMULATED" in stored.attrs["title"]
    for name, variable in stored.variables.items():
        attributes = variable.attrs
        assert attributes["long_name"], name
        assert name not in stored.dims or "_FillValue" not in attributes
        assert not (name.startswith("dropped_") and "time_scale" in attributes), name
        if name == "time":
            assert (attributes["standard_name"], attributes["long_name"]) == ("time", "GPS time")
            assert attributes["units"].startswith("milliseconds since 1980-01-06")
        if name in ("latitude_deg", "ipp_lat_deg"):
            assert (attributes["standard_name"], attributes["units"]) == ("latitude", "degrees_north")
    if "time" in stored.variables:
        assert xr.decode_cf(stored)["time"].min() == np.datetime64("2003-10-29T22:00")
