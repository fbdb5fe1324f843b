import numpy as np
import pytest

from iono_pipeline.stats import running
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


@pytest.mark.parametrize(("size", "reach"), [(0, 3), (1, 3), (5, 120), (33, 1), (2000, 15), (2000, 120)])
def test_sliding_medians_hold_for_any_length_and_reach_and_with_infinities(size, reach):
    rng = np.random.default_rng(size)
    values = rng.normal(size=size) + rng.choice([0, np.nan, np.inf], size, p=[0.8, 0.1, 0.1])
    first, index = rng.random(size) < 0.003, np.arange(size)
    run = np.cumsum(first)
    expected = [median(values[(run == run[i]) & (abs(index - i) <= reach) & (index != i)]) for i in index]
    np.testing.assert_array_equal(neighbour_median(values, first, reach), expected)


def test_a_width_picks_the_largest_and_then_the_tightest_set():
    rng = np.random.default_rng(0)
    values, group = rng.normal(size=900), rng.permutation(np.arange(900) % 100)
    expected = []
    for own in (values[group == g] for g in range(100)):
        sets = [own[(own >= low) & (own - low <= 0.5)] for low in own]
        expected.append(np.median(min(sets, key=lambda members: (-len(members), np.ptp(members)))))
    np.testing.assert_array_equal(group_median(values, group, 100, width=0.5), expected)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 100, 1001])
def test_medians_and_quantiles_are_those_of_numpy_to_the_last_bit(size):
    rng = np.random.default_rng(size)
    for values in (rng.normal(size=size), rng.integers(0, 3, size) / 10, np.ones(size), np.arange(size) / 7):
        before = values.copy()
        assert running.median(values) == np.median(values)
        for share in (0, 0.25, 0.5, 0.75, 1):
            assert running.quantile(values, share) == np.quantile(values, share)
        np.testing.assert_array_equal(values, before)
        values[rng.integers(size)] = np.nan
        assert np.isnan(running.median(values))
