import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from iono_pipeline.analyses.grid.maps import grid_maps
from iono_pipeline.errors import IonoError
from iono_pipeline.formats.ionex import parse_ionex
from iono_pipeline.formats.ionex_writing import ionex_text
from iono_pipeline.gnss.signals import METRES_PER_TECU
from tests.support.network import block_of, mapped, stations

HALF_A_COUNT_M = 0.05 * METRES_PER_TECU + 1e-6


def test_a_grid_across_the_date_line_comes_back_from_ionex():
    detail = mapped("grid", block_of(stations([(-18, 178), (-14, -177), (-21, -175)], hours=0.2))).detail
    delay_m = grid_maps([detail], ["planar"])["delay_m"].isel(estimator=0)
    assert 150 < delay_m["longitude_deg"][0] < 180 < delay_m["longitude_deg"][-1] < 210
    assert int(delay_m.count()) == int(detail["delay_m"][1].count()) > 30
    text = ionex_text(delay_m, delay_m / 2, 5, 350, ["A comment of more than sixty characters. " * 2])
    found = parse_ionex(text)
    assert (found.problems, found.shell_height_km, max(map(len, text.splitlines()))) == ((), 350, 80)
    read_m = found.vertical_delay_m.sortby("latitude_deg")
    xr.testing.assert_allclose(read_m, delay_m.drop_vars("estimator").astype(float), atol=HALF_A_COUNT_M)


def test_csv_netcdf_and_ionex_hold_the_same_grids(iono, full_run, tmp_path):
    command = "export", full_run.store.url, "grid", "--estimator", "spline"
    table = pd.read_csv(io.StringIO(iono(*command).out), parse_dates=["time"]).dropna(subset="delay_m")
    for name in ("day.nc", "day.ionex"):
        iono(*command, "--out", tmp_path / name)
    maps = xr.load_dataset(tmp_path / "day.nc", engine="h5netcdf").sel(estimator="spline")
    own = maps.sel({name: xr.DataArray(table[name]) for name in ("time", "latitude_deg", "longitude_deg")})
    assert int(maps["delay_m"].count()) == len(table) > 200
    for name in ("delay_m", "give_m"):
        assert own[name].values == pytest.approx(table[name])
    assert maps.sizes["time"] == 48
    assert maps.attrs["simulated"]
    read_m = parse_ionex((tmp_path / "day.ionex").read_bytes()).vertical_delay_m.sortby("latitude_deg")
    np.testing.assert_allclose(read_m, maps["delay_m"], atol=HALF_A_COUNT_M)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("grid", "--estimator", "cubic"), "choose from weighted"),
        (("grid", "--day", "1999-01-01"), "no grid on 1999-01-01"),
        (("grid", "--by", "station"), "only the tables of analyses"),
        (("bounds", "--estimator", "planar"), "only grid to an estimator"),
    ],
)
def test_a_wrong_export_says_what_is_wrong(iono, full_run, arguments, message):
    outcome = iono("export", full_run.store.url, *arguments)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize("table", ["injection", "give-study"])
def test_synthetic_results_stay_with_their_event(full_run, table):
    assert len(full_run.store.table(table, "storm"))
    with pytest.raises(IonoError, match="never made for all events together"):
        full_run.store.table(table)
