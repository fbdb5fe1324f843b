import numpy as np
import pytest
from scipy.stats import beta

from benchmarks.validation.coverage import Climate, Network, bound_trials, percent_covered
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.stats.independence import independent_events
from iono_pipeline.stats.resampling import bound_intervals, events_reaching
from tests.support.truth import histogram_of


def intervals(events, percents=(95, 99.9, 99.999)):
    blocks = [histogram_of(event) for event in events]
    return bound_intervals(Histograms.merge(blocks), blocks, percents)


@pytest.mark.parametrize(
    ("network", "climate", "tail", "given"),
    [
        (Network(1, 12), Climate(0.8), "power 4", [68, 95]),
        (Network(4, 11, days=2), Climate(0.2, 0.2, 4), "Gaussian", [68, 95]),
        (Network(12, 1), Climate(0.8), "Gaussian", []),
    ],
)
def test_the_intervals_that_are_given_cover(network, climate, tail, given):
    found = bound_trials(network, climate, tail, trials=40, seed=7).dropna()
    assert sorted(set(found["percent"])) == given
    for _, rows in found.groupby("percent"):
        assert percent_covered(rows["low"], rows["high"], 1) >= 90
        assert rows["high"].median() < 6


def test_for_events_of_one_sample_the_lower_end_is_clopper_and_pearsons():
    values = np.arange(1.0, 41)
    beyond = np.arange(1, 41)
    expected = 41 - beyond[beta.ppf(0.025, beyond, 41 - beyond) > 0.32][0]
    assert intervals(values[:, None], [68]).low[0, 0] == pytest.approx(expected, abs=1.2)


def test_the_upper_end_can_lie_above_the_largest_sample():
    events = np.random.default_rng(0).uniform(0, 1, (110, 100))
    found = intervals(events)
    assert found.low[0, 1] < 0.999 < 1 < found.high[0, 1] <= 3.03
    assert (np.isnan(found.high[0, 2]), found.note[0]) == (True, "none is reliable beyond 99.9%")


@pytest.mark.parametrize(
    ("sizes", "note"),
    [
        ([100] * 9, "95% needs 10 independent episodes; has 9"),
        ([5000] + [100] * 19, "95% needs 10 independent episodes; has 20, worth 2 of equal size"),
        ([1] * 12, "too few samples for 95%"),
    ],
)
def test_a_blank_interval_has_its_reason(sizes, note):
    rng = np.random.default_rng(0)
    found = intervals([rng.normal(size=size) for size in sizes])
    assert np.isnan([found.low, found.high]).all()
    assert (found.blocks[0], found.note[0]) == (len(sizes), note)


def test_support_counts_the_events_that_reach_a_bound():
    rng = np.random.default_rng(0)
    blocks = [histogram_of(rng.uniform(0, top, 1000)) for top in (1, 1, 1, 9, 10)]
    assert events_reaching(Histograms.merge(blocks), blocks, [50, 95, 99.9, 99.999]).tolist() == [[5, 2, 1, 1]]


@pytest.mark.parametrize(
    ("days", "events"),
    [([], []), ([1, 2, 4, 7, 30], [0, 0, 0, 1, 2]), (range(9), [0] * 9), (range(12), [0] * 6 + [1] * 6)],
)
def test_a_run_of_days_is_one_event_unless_it_is_long(days, events):
    assert independent_events(np.array(days, int)).tolist() == events
