"""The package with the lowest release of every dependency, which `make test-lowest` installs in .venv-lowest."""

import json
import os
import subprocess
import tomllib

import httpx
import pandas as pd
import pytest
import xarray as xr
from packaging.requirements import Requirement
from packaging.version import Version

import iono_pipeline
from benchmarks.real_data import ROOT
from tests.support.processes import free_port
from tests.support.services import ELSEWHERE, iono_serve, status_of
from tests.support.storms import FEW

pytestmark = pytest.mark.lowest
LOWEST = ROOT / ".venv-lowest/bin"
# Only the installed copy is to be imported.
ISOLATED = {"PYTHONPATH": ""}


def output_of(program, *arguments, cwd):
    command = [LOWEST / program, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | ISOLATED, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_same_bounds(store, reference):
    """Another NumPy may round differently."""
    pd.testing.assert_frame_equal(iono_pipeline.open_store(store).table("bounds"), reference.table("bounds"), rtol=1e-4)


def test_each_lower_bound_is_the_release_that_is_installed(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounds = {need.name: Version(bound.version) for need in map(Requirement, declared) for bound in need.specifier}
    listing = f"import importlib.metadata as m, json; print(json.dumps({{n: m.version(n) for n in {list(bounds)}}}))"
    installed = json.loads(output_of("python", "-c", listing, cwd=tmp_path))
    assert {name: Version(version) for name, version in installed.items()} == bounds
    assert len(bounds) == len(declared)


def test_a_real_folder_gives_the_same_bounds_and_every_kind_of_output(data, run, tmp_path):
    folder, store = data / "net-netherlands-2021-001", tmp_path / "store"
    output_of("iono", "run", folder, "--out", store, "--only", "all", "--workers", 1, cwd=tmp_path)
    reference = run(folder, only=["prediction"]).store
    assert_same_bounds(store, reference)
    for name in ("truth.parquet", "truth.nc", "truth.zarr"):
        output_of("iono", "export", store, "truth", "--out", name, cwd=tmp_path)
    samples = len(reference.table("truth"))
    assert len(pd.read_parquet(tmp_path / "truth.parquet")) == samples
    for name in ("truth.nc", "truth.zarr"):
        with xr.open_dataset(tmp_path / name) as exported:
            assert exported["slant_delay_m"].count() == samples
    output_of("iono", "report", store, "--out", "paper", cwd=tmp_path)
    assert list((tmp_path / "paper").rglob("*.png"))


def test_serving_backfills_a_bucket_into_an_s3_store(s3, bucket_catalog, reference, tmp_path):
    store, port, prefect_port, dask_port = "s3://stores/lowest", free_port(), free_port(), free_port()
    arguments = [store, "--catalog", bucket_catalog, "--workers", 1]
    arguments += ["--port", port, "--prefect-port", prefect_port, "--dask-port", dask_port]
    with iono_serve(arguments, tmp_path / "log", ISOLATED | {"PREFECT_HOME": str(tmp_path)}, LOWEST / "iono"):
        order = ["--event", "storm", "--only", ",".join(FEW), "--catalog", bucket_catalog]
        output_of("iono", "backfill", *order, "--api", f"http://127.0.0.1:{prefect_port}/api", cwd=tmp_path)
        assert "AAA1" in httpx.get(f"http://127.0.0.1:{port}", timeout=60).text
        for page in (
            f"http://127.0.0.1:{port}/reprocess",
            f"http://127.0.0.1:{prefect_port}/api/health",
            f"http://127.0.0.1:{dask_port}/status",
        ):
            assert (status_of(page), status_of(page, host=ELSEWHERE)) == (200, 400), page
    assert_same_bounds(store, reference)
