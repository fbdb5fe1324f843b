from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.gbas.calibration import Difference, calibrate

TIMES_S = np.arange(0, 3 * 3600 + 1, 30.0)


def difference_of(ionosphere_m, error_m=0.0, expected_m=0.0, disturbed=False):
    """One common arc for each row of `ionosphere_m`, each with its own error of level."""
    arcs, size = len(ionosphere_m), ionosphere_m.size
    levels_m = np.random.default_rng(0).normal(0, 0.3, (arcs, 1))
    return Difference(
        time_s=np.tile(TIMES_S, arcs),
        arc=np.repeat(np.arange(arcs), len(TIMES_S)),
        system=np.zeros(size, int),
        measured_m=(ionosphere_m + levels_m + error_m).ravel(),
        expected_m=np.broadcast_to(expected_m, ionosphere_m.shape).ravel(),
        level_sigma_m=np.full(size, 0.3),
        bias_sigma_m=np.full(size, 0.3),
        disturbed=np.full(size, disturbed),
        joined=np.zeros(size, int),
    )


def calibrated_m(difference):
    return (difference.measured_m - calibrate(difference).offset_m).reshape(-1, len(TIMES_S))


def calm(arcs):
    return np.random.default_rng(1).normal(0, 0.003, (arcs, len(TIMES_S)))


def bump_m(height_m):
    return height_m * np.exp(-(((TIMES_S - 5400) / 300) ** 2))


DRIFT_M = 0.5 * np.sin(2 * np.pi * TIMES_S / 7200)


def test_a_drift_on_all_satellites_is_taken_off_and_a_bump_on_one_stays():
    ionosphere_m = calm(7)
    ionosphere_m[0] += bump_m(2)
    assert calibrated_m(difference_of(ionosphere_m, DRIFT_M)) == pytest.approx(ionosphere_m, abs=0.03)


def test_four_satellites_are_too_few_to_show_a_drift():
    assert np.abs(calibrated_m(difference_of(calm(4), DRIFT_M))).max() > 0.4


def test_changes_that_differ_between_satellites_are_no_drift():
    ionosphere_m = np.array([-1, 0.2, 0.5, 1, 2, 3, 4])[:, None] * bump_m(1)
    assert calibrated_m(difference_of(ionosphere_m)) == pytest.approx(ionosphere_m, abs=0.01)


def test_each_satellite_system_has_its_own_drift():
    system = np.repeat([0, 1], 6)
    difference = difference_of(calm(12), system[:, None] * DRIFT_M)
    difference = replace(difference, system=np.repeat(system, len(TIMES_S)))
    assert np.abs(calibrated_m(difference)).max() < 0.03


@pytest.mark.parametrize("disturbed", [False, True])
def test_the_slope_of_the_sky_is_put_back_where_the_difference_follows_it(disturbed):
    slope_m = np.linspace(0.2, 0.4, len(TIMES_S)) * np.ones((3, 1))
    difference = difference_of(slope_m, expected_m=slope_m, disturbed=disturbed)
    assert calibrated_m(difference) == pytest.approx(slope_m, abs=1e-6)


def test_a_plane_that_a_front_tilts_is_not_put_back_but_sigma_vig_keeps_it():
    tilt_m = np.linspace(0.5, 1.5, len(TIMES_S))
    difference = difference_of(calm(3), expected_m=tilt_m, disturbed=True)
    assert np.abs(calibrated_m(difference)).max() < 0.02
    assert (difference.measured_m - calibrate(difference).steady_m).min() > 0.5


@pytest.mark.parametrize(
    ("change_m", "lone_m"),
    [(0.15 * (TIMES_S > 5400), 0.15), (0.08 * (TIMES_S > 5400), 0), (bump_m(5), 0)],
    ids=["a slip", "a slip of one cycle on both carriers", "a steep but smooth change"],
)
def test_a_lone_step_is_sudden_and_over_twelve_centimetres(change_m, lone_m):
    found_m = calibrate(difference_of(change_m[None])).lone_step_m
    assert found_m[:-1] == pytest.approx(lone_m)
    assert found_m[-1] == 0  # the last sample begins the fourth hour, whose window does not reach the second
