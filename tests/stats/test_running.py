import numpy as np
import pytest

from iono_pipeline.stats.running import group_median, neighbour_median


def median(values):
    values = values[~np.isnan(values)]
    return np.median(values) if len(values) else np.nan


@pytest.mark.parametrize("seed", range(10))
def test_sliding_and_group_medians_match_plain_ones(seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random(300) < 0.3, np.nan, rng.integers(0, 12, 300))
    first, reach = rng.random(300) < 0.05, int(rng.integers(1, 9))
    run, index = np.cumsum(first), np.arange(300)
    expected = [median(values[(run == run[i]) & (abs(index - i) <= reach) & (index != i)]) for i in index]
    np.testing.assert_array_equal(neighbour_median(values, first, reach), expected)
    group = rng.integers(0, 70, 300)
    np.testing.assert_array_equal(group_median(values, group, 70), [median(values[group == g]) for g in range(70)])


def test_a_tight_minority_outvotes_a_scattered_majority():
    values = np.array([0.01, 5, 0.02, 9, 13, 0.03, 17])
    assert group_median(values, np.zeros(7, int), 1, width=0.1) == [0.02]
