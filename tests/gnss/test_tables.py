import numpy as np
import pytest

from iono_pipeline.gnss.observations import Observations, by_code, observed_codes
from iono_pipeline.gnss.sampling import Epochs


def table(rng, size, *codes):
    shape = size, len(codes)
    flags = rng.integers(1, 8, shape, dtype=np.uint8)
    return Observations(np.zeros(size), np.ones(size, np.int16), codes, rng.normal(size=shape), flags)


def test_tables_with_different_codes_are_laid_out_by_code():
    rng = np.random.default_rng(0)
    tables = [table(rng, 700, "C1C", "L1C", "S1C"), table(rng, 0, "C1C"), table(rng, 300, "L5X", "C1C")]
    codes, rows = ["L5X", "C1C", "L1C"], rng.permutation(1000)[:900]
    for found, part, absent in zip(by_code(tables, codes, rows), ("values", "flags"), (np.nan, 0), strict=True):
        records = [dict(zip(one.codes, row, strict=True)) for one in tables for row in getattr(one, part)]
        np.testing.assert_array_equal(found, [[records[row].get(code, absent) for row in rows] for code in codes])


def test_a_single_value_makes_a_code_observed():
    one = table(np.random.default_rng(0), 700, "C1C", "L1C", "S1C")
    one.values[:, :2] = np.nan
    one.values[3, 1] = 1.5
    assert observed_codes([one]) == ["L1C", "S1C"]


@pytest.mark.parametrize("size", [1, 2, 5000])
def test_epochs_are_numbered_as_numpy_numbers_distinct_values(size):
    rng = np.random.default_rng(size)
    time_s = 1.4e9 + 0.1 * rng.integers(0, 900, size) + rng.choice([0, 3e-7], size)
    epochs, (distinct_s, number) = Epochs.of(time_s), np.unique(time_s, return_inverse=True)
    np.testing.assert_array_equal(epochs.time_s, distinct_s)
    np.testing.assert_array_equal(epochs.number, number)
