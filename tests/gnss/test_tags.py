import numpy as np
import pytest

from iono_pipeline.gnss.tags import Clock, regular_times

START_S = 8700 * 86_400.0


@pytest.mark.parametrize("seed", range(12))
def test_drift_offsets_restarts_and_jitter_leave_every_tag_on_its_epoch(seed):
    rng = np.random.default_rng(seed)
    interval_s = rng.choice([5, 15, 30])
    epochs_s = START_S + interval_s * np.flatnonzero(rng.random(2000) > 0.01)
    restart = np.sort(rng.integers(4, size=len(epochs_s)))
    offset_s = rng.uniform(-0.8, 0.8, 4)[restart] + rng.uniform(-2e-6, 2e-6) * (epochs_s - START_S)
    assert np.array_equal(regular_times(epochs_s + offset_s + rng.normal(0, 0.003, len(epochs_s))), epochs_s)


@pytest.mark.parametrize("interval_s", [0.1, 1, 30])
def test_a_drift_through_half_a_second_tears_no_series_apart(interval_s):
    epochs_s = START_S + interval_s * np.arange(3000)
    found_s = regular_times(epochs_s + np.linspace(0.2, 0.7, 3000))
    assert np.diff(found_s) == pytest.approx(interval_s, abs=1e-6)


def test_whole_seconds_stay_unless_the_clock_is_known_to_be_out():
    epochs_s = START_S + 30 * np.arange(100)
    assert np.array_equal(regular_times(epochs_s + 13.002), epochs_s + 13)
    assert np.array_equal(regular_times(epochs_s + 13.002, Clock(epochs_s, np.full(100, 13.01))), epochs_s)


def test_an_epoch_between_the_others_stays_there_and_moves_none():
    epochs_s = START_S + np.insert(30.0 * np.arange(100), 51, 1512)
    assert np.array_equal(regular_times(epochs_s + 0.3), epochs_s)


def test_each_run_has_its_own_clock_when_a_restart_moves_it_by_over_a_second():
    epochs_s, ahead_s = START_S + 30 * np.arange(100), np.where(np.arange(100) < 70, 0.8, -1.6)
    assert np.array_equal(regular_times(epochs_s + ahead_s, Clock(epochs_s + ahead_s, ahead_s + 0.01)), epochs_s)
