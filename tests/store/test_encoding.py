import numpy as np
import xarray as xr

from iono_pipeline.store.encoding import FAST
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Units


def test_a_unit_with_fast_compression_says_so_and_opens_in_xarray(tmp_path):
    dataset = xr.Dataset({"delay_m": ("row", np.arange(5000) / 7)})
    dataset.encoding = FAST
    units = Units(Objects(tmp_path))
    units.write("stage/key", dataset)
    unit = units.read("stage/key")
    assert unit.metadata["delay_m"]["codecs"][1]["configuration"]["cname"] == "lz4"
    assert unit.dataset().equals(dataset)
    assert xr.open_zarr(tmp_path / "stage/key").equals(dataset)
