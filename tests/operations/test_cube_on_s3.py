"""The cube on moto's S3, written by Dask's own worker processes."""

import fsspec
import pytest
import xarray as xr


def test_an_export_that_s3_cuts_short_does_not_open_and_the_next_finishes_it(s3, iono, dask_address, reference):
    cube = "s3://stores/cut.zarr"
    export = ("export", reference.url, "truth", "--out", cube, "--scheduler", dask_address)
    fsspec.filesystem("s3").pipe_file("stores/cut.zarr/", b"")  # a folder, as the AWS console makes one
    assert iono(*export, "--day", "2003-10-29").status == 0
    assert xr.open_zarr(cube).sizes["time"] == 2880

    s3.fault = lambda method, path: 403 if method == "PUT" and "votes/c.2.1.0" in path else None
    outcome = iono(*export)
    assert (outcome.status, "cannot write" in outcome.err) == (1, True), outcome.err
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(cube)

    written = []
    s3.fault = lambda method, path: written.append(path) if method == "PUT" and "votes/c." in path else None
    assert iono(*export).status == 0
    assert 1 <= len(written) <= 3
    assert all(path.endswith(".1.0") for path in written)
    xr.testing.assert_identical(xr.open_zarr(cube), reference.cube())
