import math

import numpy as np
import pytest
from scipy.special import erfc

from iono_pipeline.stats.histogram import BINS, Histograms, bin_edges
from tests.support.truth import histogram_of


def test_every_bin_is_narrower_than_a_millimetre_or_one_per_cent():
    edges = bin_edges(BINS)
    assert edges[0] == 0
    assert (np.diff(edges) <= np.maximum(0.001, 0.01 * edges[:-1])).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_bound_is_never_below_the_true_one_nor_far_above(seed):
    rng = np.random.default_rng(seed)
    values = np.round(rng.standard_t(2, rng.choice([1, 7, 1000, 20_000])) * 10 ** rng.uniform(-3, 2), 4)
    for percent, thousandths in ((68, 68_000), (95, 95_000), (99.9, 99_900), (99.999, 99_999)):
        true = np.sort(np.abs(values))[math.ceil(thousandths * len(values) / 100_000) - 1]
        assert (
            true <= histogram_of(values).bound(percent)[0] <= min(true + max(0.001, 0.01 * true), np.abs(values).max())
        )


@pytest.mark.parametrize("seed", range(5))
def test_merging_is_independent_of_order_and_grouping(seed):
    rng = np.random.default_rng(seed)
    parts = [histogram_of(np.append(rng.normal(0, 0.3, 50), 2.0), "ab"[i % 2], f"part {i}") for i in range(9)]
    shuffled = [parts[i] for i in rng.permutation(9)]
    nested = Histograms.merge([Histograms.merge(shuffled[:2]), Histograms.merge([]), Histograms.merge(shuffled[2:])])
    for name, values in Histograms.merge(parts).arrays().items():
        assert np.array_equal(values, getattr(nested, name))
    assert list(nested.samples) == [255, 204]
    assert list(nested.origin) == ["part 0", "part 1"]


def test_a_bound_needs_one_over_one_minus_p_samples():
    assert not histogram_of(np.ones(999)).supports(99.9)[0]
    assert histogram_of(np.ones(1000)).supports(99.9)[0]


def test_values_beyond_the_last_bin_are_bounded_by_the_maximum():
    assert histogram_of(np.array([5e6, 6e6])).bound(50)[0] == 6e6


@pytest.mark.parametrize("draw", ["normal", "laplace", "standard_cauchy", "uniform"])
@pytest.mark.parametrize("count", [2, 30, 20_000])
def test_the_overbound_covers_every_sample_from_the_median_up_and_no_smaller_sigma_does(draw, count):
    values = np.sort(np.abs(getattr(np.random.default_rng(count), draw)(size=count)) + 0.3)
    (sigma,) = histogram_of(values).overbound_sigma()
    tail, share = values[(count + 1) // 2 :], np.arange(count // 2, 0, -1) / count
    assert (erfc(tail / sigma / np.sqrt(2)) >= share * (1 - 1e-9)).all()
    assert (erfc(tail / (0.97 * sigma) / np.sqrt(2)) < share).any()
