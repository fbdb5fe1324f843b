"""A store of a kept release gives a cube."""

import xarray as xr

import iono_pipeline
from tests.support.cubes import assert_holds


def test_the_cube_holds_the_kept_truth(kept, iono, scheduler, tmp_path):
    store, out = iono_pipeline.open_store(kept / "store"), tmp_path / "truth.zarr"
    assert iono("export", store.url, "truth", "--out", out, "--scheduler", scheduler).status == 0
    assert_holds(xr.open_zarr(out), xr.open_zarr(out, group="sources").to_dataframe(), store.table("truth"))
    xr.testing.assert_identical(xr.open_zarr(out), store.cube())
