import numpy as np
import pytest

from iono_pipeline.stats.cells import count_by_union
from iono_pipeline.stats.histogram import bin_of


@pytest.mark.parametrize("seed", range(4))
def test_each_union_holds_the_values_of_its_cells_and_the_first_row_of_its_maximum(seed):
    rng = np.random.default_rng(seed)
    cell, members = rng.integers(0, 5, 300), rng.random((8, 6)) < 0.4
    values = np.where(rng.random(300) < 0.2, np.nan, np.round(rng.normal(0, 10**seed, 300)))
    for union, counts, maximum, where in zip(members, *count_by_union(cell, values, members), strict=True):
        own = np.where(union[cell] & np.isfinite(values), np.abs(values), -1)
        assert np.array_equal(counts, np.bincount(bin_of(own[own >= 0]), minlength=len(counts)))
        assert maximum == own.max()
        assert maximum < 0 or where == own.argmax()
