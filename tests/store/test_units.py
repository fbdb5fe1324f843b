import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from iono_pipeline.errors import DamagedUnitError, StoreError, UsageError
from iono_pipeline.store.history import History


@pytest.fixture
def history(tmp_path):
    return History(tmp_path / "store", create=True)


def example():
    dataset = xr.Dataset(
        {
            "counts": (("name", "bin"), np.arange(6).reshape(2, 3)),
            "flag": ("name", [True, False]),
            "delay_m": ("bin", [1.2345, np.nan, -200.0], {"units": "m"}),
            "nothing": ("none", np.empty(0, np.float32)),
        },
        {"name": np.array(["hold", "øl"], object), "edge_m": ("bin", [0.0, 0.5, 1.0])},
        {"station": "AAA1"},
    )
    dataset["delay_m"].encoding["scale_factor"] = 1e-4
    return dataset


def test_a_unit_reads_back_alike_through_us_and_through_plain_xarray(history):
    unit = history.units.add("things", example())
    xr.testing.assert_identical(history.units.read(unit).dataset(), example())
    for consolidated in (True, False):
        plain = xr.open_zarr(f"{history.url}/{unit}", consolidated=consolidated).load()
        xr.testing.assert_allclose(plain, example())
        assert (plain.attrs["station"], plain["delay_m"].attrs) == ("AAA1", {"units": "m"})


@pytest.mark.parametrize("name", ["counts/c.0.0", "zarr.json"])
@pytest.mark.parametrize(
    "harm",
    [Path.unlink, lambda path: path.write_bytes(path.read_bytes().replace(b"\x02", b"\x03").replace(b"AAA1", b"AAA2"))],
)
def test_a_lost_or_altered_object_is_an_error_and_never_a_fill_value(history, name, harm):
    unit = history.units.add("things", example())
    harm(Path(history.url, unit, name))
    with pytest.raises(DamagedUnitError, match=name):
        history.units.read(unit)


def test_of_many_writers_exactly_one_creates_an_object(history):
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda i: history.objects.create("commits/one", b"%d" % i), range(8)))
    assert (sum(won), history.objects.get("commits/one")) == (1, b"%d" % won.index(True))


def test_a_store_of_a_newer_format_is_refused_untouched(history):
    root = Path(history.url, "zarr.json")
    root.write_text(newer := root.read_text().replace('"format_version":2', '"format_version":99'))
    with pytest.raises(StoreError, match="format 99"):
        History(history.url, create=True)
    assert [(path.name, path.read_text()) for path in root.parent.iterdir()] == [("zarr.json", newer)]


def test_a_folder_of_other_files_does_not_become_a_store(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(UsageError, match=r"thesis\.tex"):
        History(tmp_path, create=True)


def test_the_stored_form_of_supertruth_is_as_documented(storm_run):
    store = Path(storm_run.store.url)
    commit = json.loads(max((store / "commits").iterdir()).read_text())
    day = xr.open_zarr(store / commit["everything"]["days"]["2003-10-29"])
    truth = xr.open_zarr(store / day.attrs["stations"][0]["truth"], decode_cf=False)
    assert {name: (str(v.dtype), v.attrs.get("units"), v.attrs.get("scale_factor")) for name, v in truth.items()} == {
        "time": ("float64", "seconds since 1980-01-06", None),
        **dict.fromkeys(["satellite", "source"], ("int16", None, None)),
        "arc": ("int64", None, None),
        **dict.fromkeys(["votes", "step_votes", "step_basis"], ("uint8", None, None)),
        **dict.fromkeys(["elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg"], ("int32", "degree", 1e-5)),
        **dict.fromkeys(["slant_delay_m", "vertical_delay_m", "code_delay_m", "divergence_m"], ("int32", "m", 1e-4)),
        **dict.fromkeys(["sigma_m", "bias_sigma_m", "third_step_m", "range_jump_m"], ("int32", "m", 1e-4)),
    }
    assert xr.decode_cf(truth)["time"].min() == np.datetime64("2003-10-29T22:00")
    assert xr.open_zarr(store / commit["everything"]["products"]["prediction"])["max_m"].attrs["units"] == "m"
    assert xr.open_zarr(store, consolidated=False).attrs["format_version"] == 2
