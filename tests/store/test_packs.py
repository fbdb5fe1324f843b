from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from iono_pipeline.errors import DamagedUnitError
from iono_pipeline.store import packs
from iono_pipeline.store.history import History

UNIT = "partials/" + "0" * 32


def noise(seed, count=packs.FIRST_READ_BYTES):
    """Too large for a pack's first read."""
    rng = np.random.default_rng(seed)
    return xr.Dataset({name: ("row", rng.random(count)) for name in "ab"}, attrs={"seed": seed})


@pytest.fixture
def units(tmp_path):
    units = History(tmp_path, create=True).units
    units.write(UNIT, {"one": noise(1), "two": noise(2)})
    return units


def test_several_members_are_one_object_and_read_back_whole_or_in_part(units):
    assert set(units.objects.sizes()) == {"zarr.json", UNIT + packs.SUFFIX}
    xr.testing.assert_identical(units.read(f"{UNIT}#one").dataset(), noise(1))
    xr.testing.assert_identical(units.read(f"{UNIT}#two", ["b"]).dataset(), noise(2)[["b"]])
    assert units.attributes([f"{UNIT}#two", f"{UNIT}#three"]) == [{"seed": 2}, None]


def test_attributes_longer_than_the_first_read_are_found(units):
    long = xr.Dataset(attrs={"text": "x" * 2 * packs.FIRST_READ_BYTES})
    assert units.attributes([units.add("summaries", long)]) == [long.attrs]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place:][1:]


@pytest.mark.parametrize(
    "harm",
    [
        *(lambda data, place=place: flipped(data, place) for place in (0, 8, 11, 12, 40, 400, 2000, 10**6, -1)),
        *(lambda data, stop=stop: data[:stop] for stop in (0, 10, 100, 10**6, -1)),
        lambda data: data + b"\n",
    ],
)
def test_harm_to_any_part_of_a_pack_is_found(units, harm):
    units.check(UNIT)
    path = Path(units.objects.url, UNIT + packs.SUFFIX)
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(DamagedUnitError, match=path.name):
        units.check(UNIT)
