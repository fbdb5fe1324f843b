import numpy as np
import pytest

from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.stats.plain_bootstrap import plain_intervals
from tests.support.truth import histogram_of


def interval(days, percent=95):
    blocks = [histogram_of(day) for day in days]
    found = plain_intervals(Histograms.merge(blocks), blocks, [percent])
    return found.low[0, 0], found.high[0, 0]


def test_it_matches_a_plain_bootstrap_of_whole_blocks():
    rng = np.random.default_rng(0)
    days = [np.abs(rng.normal(0, rng.uniform(1, 3), rng.integers(50, 300))) for _ in range(20)]
    drawn = [np.percentile(np.concatenate([days[i] for i in rng.integers(0, 20, 20)]), 95) for _ in range(2000)]
    assert interval(days) == pytest.approx(np.percentile(drawn, [2.5, 97.5]), rel=0.04)


def test_it_covers_the_true_bound_of_correlated_samples_about_as_often_as_it_says():
    rng = np.random.default_rng(1)
    true = np.percentile(np.abs(rng.normal(0, rng.uniform(1, 3, 1_000_000))), 95)
    ends = np.array([interval([rng.normal(0, rng.uniform(1, 3), 300) for _ in range(30)]) for _ in range(100)])
    assert 0.85 <= np.mean((ends[:, 0] <= true) & (true <= ends[:, 1])) < 1


def test_four_blocks_give_no_interval():
    assert np.isnan(interval(np.random.default_rng(0).normal(size=(4, 100)))).all()
